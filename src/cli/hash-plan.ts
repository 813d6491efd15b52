import { randomBytes } from 'node:crypto'
import { Argon2Hash } from '../crypto/argon2-hash.js'
import { BCryptHash } from '../crypto/bcrypt-hash.js'
import { decodeBytes } from '../crypto/encoding.js'
import { DefaultHashFormatFactory } from '../crypto/format-factory.js'
import { cryptFormatFor, type HashFormat, HexFormat, isParsable } from '../crypto/formats.js'
import type { Hash } from '../crypto/hash.js'
import { DefaultHashService } from '../crypto/hash-service.js'
import { SALT_BYTES } from '../crypto/random.js'
import { SimpleHash } from '../crypto/simple-hash.js'
import { quote } from '../support/text.js'
import type { HashOptions } from './hash-options.js'

const LARGEST_SALT_BITS = 8192

export interface HashPlan {
  readonly blank: Hash
  readonly salt: Buffer
  readonly saltIsRandom: boolean
  readonly privateSalt: Buffer
  readonly format: HashFormat
}

/** Finds every mistake in the options, so that nobody types a password for nothing. */
export function planHash(options: HashOptions, isPassword: boolean): HashPlan {
  const blank = blankFor(options, isPassword)
  const isDigest = blank instanceof SimpleHash
  if (options.resource && !isDigest) throw new Error('-r needs a digest such as SHA-256. Argon2 and bcrypt are for -p')

  const privateSalt = bytesFrom(options.privatesalt, options.privatesaltbytes, '-psb')
  if (privateSalt?.length === 0) throw new Error('the private salt is empty')
  if (privateSalt && blank instanceof BCryptHash)
    throw new Error('bcrypt has no place for a private salt. Use argon2id')

  const given = bytesFrom(options.salt, options.saltbytes, '-sb')
  const wanted = isPassword || !isDigest || options.gensalt === true || options.gensaltsize !== undefined
  const saltIsRandom = !given && !options.nogensalt && wanted
  const salt = given ?? (saltIsRandom ? randomSalt(options.gensaltsize) : Buffer.alloc(0))
  if (!isDigest && salt.length !== SALT_BYTES) throw new Error(`Argon2 and bcrypt need a salt of ${SALT_BYTES} bytes`)

  const usual = isPassword || !isDigest ? cryptFormatFor(blank) : new HexFormat()
  const format = options.format === undefined ? usual : new DefaultHashFormatFactory().getInstance(options.format)
  if (!format) throw new Error(`no format is named ${quote(options.format ?? '')}. Use hex, base64, shiro1 or shiro2`)
  if (!isDigest && !isParsable(format)) throw new Error('that format cannot hold Argon2 or bcrypt. Use shiro2')
  // Each crypt format throws for the other's kind of hash.
  format.format(blank)
  return { blank, salt, saltIsRandom, privateSalt: privateSalt ?? Buffer.alloc(0), format }
}

function blankFor({ algorithm, iterations, memory, parallelism, cost }: HashOptions, isPassword: boolean): Hash {
  const service = isPassword ? DefaultHashService.forPasswords() : new DefaultHashService()
  const name = algorithm ?? (isPassword ? 'argon2id' : 'MD5')
  service.hashAlgorithmName = name
  const parameters = { 'Argon2.memoryKib': memory, 'Argon2.parallelism': parallelism, 'BCrypt.cost': cost }
  for (const [key, value] of Object.entries(parameters)) if (value !== undefined) service.parameters[key] = value

  const blank = service.blank(name, iterations)
  if (cost !== undefined && !(blank instanceof BCryptHash)) throw new Error('--cost is for -a bcrypt')
  if ((memory ?? parallelism) !== undefined && !(blank instanceof Argon2Hash)) {
    throw new Error('--memory and --parallelism are for Argon2')
  }
  // Shiro's hasher prints the name as it was typed. A password gets the standard one, which every version reads.
  return blank instanceof SimpleHash && !isPassword ? SimpleHash.fromBytes(name, blank.bytes, blank.iterations) : blank
}

function bytesFrom(text: string | undefined, encoded: string | undefined, flag: string): Buffer | undefined {
  if (encoded === undefined) return text === undefined ? undefined : Buffer.from(text)
  const bytes = decodeBytes(encoded)
  if (!bytes) throw new Error(`${flag} takes padded Base64, or hexadecimal after 0x`)
  return bytes
}

function randomSalt(bits = SALT_BYTES * 8): Buffer {
  if (bits % 8 !== 0 || bits < 8 || bits > LARGEST_SALT_BITS) {
    throw new Error(`-gss is in bits: a multiple of 8, up to ${LARGEST_SALT_BITS}`)
  }
  return randomBytes(bits / 8)
}
