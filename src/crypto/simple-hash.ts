import { digestLater, digestNow, type HashSource } from './digest.js'
import { checkIterations, type DigestAlgorithm, digestNamed } from './digest-algorithms.js'
import { type BytesLike, copyBytes, decodeBase64, decoded, decodeHex } from './encoding.js'
import { Hash } from './hash.js'
import { checkLength } from './limits.js'

/** A salt, none, or the number of iterations in its place. */
export type SaltOrIterations = BytesLike | number | null | undefined

/** The fewest rounds that any version of Shiro chose for a password. */
const SOUND_ITERATIONS = 50_000
const OBSOLETE = new Set(['MD2', 'MD5', 'SHA-1'])

/** Sources that are a digest already. This lets the static methods through the constructor without hashing. */
const finished = new WeakSet<Uint8Array>()

/** @internal */
export function asFinished(digest: Uint8Array): Uint8Array {
  if (!(digest instanceof Uint8Array)) throw new TypeError('a digest must be bytes')
  const marked = digest.subarray()
  finished.add(marked)
  return marked
}

/**
 * A salted, iterated digest, as Shiro computes it.
 *
 * @example new SimpleHash('SHA-256', 'text', salt, 1024).toHex()
 */
export class SimpleHash extends Hash {
  readonly #algorithm: DigestAlgorithm

  /** Hashes at once. For many iterations on a server, use `compute`. */
  constructor(algorithmName: string, source: BytesLike, salt?: SaltOrIterations, iterations?: number) {
    const algorithm = digestNamed(algorithmName)
    const [saltBytes, rounds] = readSettings(algorithm, salt, iterations)
    const isDigest = source instanceof Uint8Array && finished.has(source)
    super(algorithmName, isDigest ? source : digestNow(algorithm, source, saltBytes, rounds), saltBytes, rounds)
    checkLength(`a hash made with ${algorithm.name}`, this.bytes, algorithm.length)
    this.#algorithm = algorithm
  }

  /** Hashes off the event loop. The source can also be a stream or a file URL. */
  static async compute(
    algorithmName: string,
    source: HashSource,
    salt?: SaltOrIterations,
    iterations?: number,
  ): Promise<SimpleHash> {
    const algorithm = digestNamed(algorithmName)
    const [saltBytes, rounds] = readSettings(algorithm, salt, iterations)
    return SimpleHash.fromBytes(
      algorithmName,
      await digestLater(algorithm, source, saltBytes, rounds),
      saltBytes,
      rounds,
    )
  }

  /** Wraps a digest that was computed before. */
  static fromBytes(algorithmName: string, bytes: Uint8Array, salt?: SaltOrIterations, iterations?: number): SimpleHash {
    return new SimpleHash(algorithmName, asFinished(bytes), salt, iterations)
  }

  static fromHexString(algorithmName: string, hex: string, salt?: SaltOrIterations, iterations?: number): SimpleHash {
    return SimpleHash.fromBytes(algorithmName, decoded(decodeHex(hex), 'the hash is not hexadecimal'), salt, iterations)
  }

  static fromBase64String(
    algorithmName: string,
    text: string,
    salt?: SaltOrIterations,
    iterations?: number,
  ): SimpleHash {
    return SimpleHash.fromBytes(algorithmName, decoded(decodeBase64(text), 'the hash is not Base64'), salt, iterations)
  }

  /** @internal */
  static blank(algorithmName: string, iterations: number): SimpleHash {
    const { name, length } = digestNamed(algorithmName)
    return SimpleHash.fromBytes(name, Buffer.alloc(length), iterations)
  }

  /** @internal */
  async derive(source: HashSource, salt: Buffer, privateSalt: Buffer): Promise<SimpleHash> {
    const bothSalts = Buffer.concat([privateSalt, salt])
    return this.rebuild(await digestLater(this.#algorithm, source, bothSalts, this.iterations), salt)
  }

  /** @internal */
  rebuild(bytes: Buffer, salt: Buffer): SimpleHash {
    return SimpleHash.fromBytes(this.algorithmName, bytes, salt, this.iterations)
  }

  /** @internal */
  meets(wanted: Hash): boolean {
    return (
      wanted instanceof SimpleHash &&
      wanted.#algorithm.name === this.#algorithm.name &&
      this.iterations >= wanted.iterations
    )
  }

  /** @internal */
  weakness(): string | undefined {
    const { name } = this.#algorithm
    if (OBSOLETE.has(name)) return `${name} is obsolete`
    return this.iterations < SOUND_ITERATIONS ? `${name} has fewer than ${SOUND_ITERATIONS} iterations` : undefined
  }
}

function readSettings(algorithm: DigestAlgorithm, salt: SaltOrIterations, iterations?: number): [Buffer, number] {
  if (typeof salt !== 'number') return [copyBytes(salt ?? '', 'the salt'), checkIterations(iterations ?? 1, algorithm)]
  if (iterations !== undefined) throw new TypeError('the salt must be a string or bytes')
  return [Buffer.alloc(0), checkIterations(salt, algorithm)]
}
