import { UnknownAlgorithmError } from '../errors.js'
import { quote } from '../support/text.js'
import { checkCost, LIMITS } from './limits.js'

export interface DigestAlgorithm {
  /** Java's standard name, the only spelling that Shiro 2 and later read. */
  readonly name: string
  readonly nodeName: string
  readonly length: number
}

const ALGORITHMS: readonly (readonly [name: string, nodeName: string, length: number, ...aliases: string[]])[] = [
  ['MD2', 'md2', 16],
  ['MD5', 'md5', 16],
  ['SHA-1', 'sha1', 20, 'SHA1', 'SHA'],
  ['SHA-224', 'sha224', 28, 'SHA224'],
  ['SHA-256', 'sha256', 32, 'SHA256'],
  ['SHA-384', 'sha384', 48, 'SHA384'],
  ['SHA-512', 'sha512', 64, 'SHA512'],
  ['SHA-512/224', 'sha512-224', 28, 'SHA512/224'],
  ['SHA-512/256', 'sha512-256', 32, 'SHA512/256'],
  ['SHA3-224', 'sha3-224', 28],
  ['SHA3-256', 'sha3-256', 32],
  ['SHA3-384', 'sha3-384', 48],
  ['SHA3-512', 'sha3-512', 64],
]

const BY_NAME = new Map(
  ALGORITHMS.flatMap(([name, nodeName, length, ...aliases]) =>
    [name, ...aliases].map((spelling) => [spelling.toLowerCase(), { name, nodeName, length }] as const),
  ),
)

export const DIGEST_NAMES = ALGORITHMS.map(([name]) => name).join(', ')

export function findDigest(name: string): DigestAlgorithm | undefined {
  return BY_NAME.get(name.toLowerCase())
}

export function digestNamed(name: string): DigestAlgorithm {
  if (typeof name !== 'string') throw new TypeError('the name of an algorithm must be a string')
  const algorithm = findDigest(name)
  if (!algorithm) throw new UnknownAlgorithmError(`no digest is named ${quote(name)}. Use one of ${DIGEST_NAMES}`)
  return algorithm
}

/** As in Shiro, a count below 1 means 1. */
export function checkIterations(iterations: number, algorithm?: DigestAlgorithm): number {
  const most = algorithm?.name === 'MD2' ? LIMITS.md2Iterations : LIMITS.digestIterations
  return checkCost(
    'the number of iterations',
    Number.isInteger(iterations) ? Math.max(1, iterations) : iterations,
    1,
    most,
  )
}
