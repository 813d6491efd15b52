import { CryptoError, UnknownAlgorithmError } from '../errors.js'
import { didYouMean, quote } from '../support/text.js'
import { ARGON2_NAMES, Argon2Hash } from './argon2-hash.js'
import { BCRYPT_NAMES, BCryptHash } from './bcrypt-hash.js'
import { DIGEST_NAMES, findDigest } from './digest-algorithms.js'
import { decodeBase64, decoded } from './encoding.js'
import type { Hash } from './hash.js'
import { checkCost } from './limits.js'
import { SimpleHash } from './simple-hash.js'

/** Shiro 2's settings by name, such as `BCrypt.cost`. A number may be given as text, as it is in `[main]`. */
export type HashParameters = Record<string, string | number | Uint8Array>

const NUMBERS = [
  'SimpleHash.iterations',
  'BCrypt.cost',
  'Argon2.iterations',
  'Argon2.memoryKib',
  'Argon2.parallelism',
  'Argon2.outputLength',
] as const
const SECRET_SALT = 'SimpleHash.secretSalt'
const KNOWN: readonly string[] = [...NUMBERS, SECRET_SALT]

const CRYPT_NAMES = new Map<string, string>([
  ['argon2', 'argon2id'],
  ['bcrypt', '2y'],
  ...ARGON2_NAMES.map((name) => [name, name] as const),
  ...BCRYPT_NAMES.flatMap((name) => [[name, name] as const, [`bcrypt${name}`, name] as const]),
])

/** The spelling that is written into a hash. */
export function standardName(name: string): string {
  if (typeof name !== 'string') throw new TypeError('the name of an algorithm must be a string')
  const standard = CRYPT_NAMES.get(name.toLowerCase()) ?? findDigest(name)?.name
  if (standard) return standard
  const names = `${ARGON2_NAMES.join(', ')}, bcrypt, ${DIGEST_NAMES}`
  throw new UnknownAlgorithmError(`no algorithm is named ${quote(name)}. Use one of ${names}`)
}

/** A blank hash that carries the settings. `iterations` overrides the parameters, and a digest needs it. */
export function blankHash(name: string, parameters: HashParameters, iterations: number | undefined): Hash {
  const algorithmName = standardName(name)
  if (findDigest(algorithmName)) return SimpleHash.blank(algorithmName, iterations ?? 1)
  if (!algorithmName.startsWith('argon2')) {
    const cost = iterations === undefined ? numberIn(parameters, 'BCrypt.cost') : bcryptCostOf(iterations)
    return BCryptHash.blank({ algorithmName, cost })
  }
  const bits = numberIn(parameters, 'Argon2.outputLength') ?? 256
  const settings = {
    algorithmName,
    iterations: iterations ?? numberIn(parameters, 'Argon2.iterations'),
    memoryKib: numberIn(parameters, 'Argon2.memoryKib'),
    parallelism: numberIn(parameters, 'Argon2.parallelism'),
  }
  if (bits % 8 !== 0) throw new CryptoError('Argon2.outputLength is in bits, and must be a multiple of 8')
  return Argon2Hash.blank(settings, checkCost('Argon2.outputLength, in bits,', bits, 128, 8192) / 8)
}

function bcryptCostOf(iterations: number): number {
  const cost = Math.log2(iterations)
  if (!Number.isInteger(cost)) throw new CryptoError("bcrypt's iterations must be a power of 2: 1024 is cost 10")
  return cost
}

export function numberIn(parameters: HashParameters, name: (typeof NUMBERS)[number]): number | undefined {
  const value = parameters[name]
  if (value === undefined) return undefined
  if (value instanceof Uint8Array || !/^\d{1,15}$/.test(String(value))) {
    throw new CryptoError(`the parameter ${name} must be a whole number`)
  }
  return Number(value)
}

export function secretSaltIn(parameters: HashParameters): Buffer | undefined {
  const value = parameters[SECRET_SALT]
  if (value === undefined) return undefined
  const bytes = value instanceof Uint8Array ? Buffer.from(value) : decodeBase64(String(value))
  return decoded(bytes?.length ? bytes : undefined, `the parameter ${SECRET_SALT} must be Base64, and not empty`)
}

export function checkParameters(parameters: HashParameters): void {
  for (const name of NUMBERS) numberIn(parameters, name)
  secretSaltIn(parameters)
}

/** A sentence about each parameter that means nothing. */
export function unknownParameters(parameters: HashParameters): string[] {
  return Object.keys(parameters)
    .filter((name) => !KNOWN.includes(name))
    .map((name) => `the hash parameter ${quote(name)} is unknown, and has no effect.${didYouMean(name, KNOWN)}`)
}
