import { checkIterations } from '../../crypto/digest-algorithms.js'
import type { Hash } from '../../crypto/hash.js'
import { LIMITS } from '../../crypto/limits.js'
import { Pbkdf2Hash, pbkdf2DigestNamed } from '../../crypto/pbkdf2-hash.js'
import { ConfigurationError } from '../../errors.js'
import type { Notice } from '../../support/log.js'
import { type Undo, undoFor } from '../../support/undoable.js'
import { DerivedKeyMatcher } from './derived-key-matcher.js'

const NO_ALGORITHM = 'Pbkdf2CredentialsMatcher cannot check a key until its hashAlgorithmName is set, as in SHA-256'
const NO_ITERATIONS = 'Pbkdf2CredentialsMatcher has no hashIterations, and takes 1. Set the count that made the hashes'

/** For what `crypto.pbkdf2` made, with the salt in a column of its own or as `salt:hash`. */
export class Pbkdf2CredentialsMatcher extends DerivedKeyMatcher {
  #hashAlgorithmName: string | undefined
  #hashIterations: number | undefined

  constructor(hashAlgorithmName?: string) {
    super()
    if (hashAlgorithmName !== undefined) this.hashAlgorithmName = hashAlgorithmName
  }

  /** The digest, such as `SHA-256` or Node's `sha256`. */
  get hashAlgorithmName(): string | undefined {
    return this.#hashAlgorithmName
  }

  set hashAlgorithmName(name: string) {
    pbkdf2DigestNamed(name)
    this.#hashAlgorithmName = name
  }

  get hashIterations(): number {
    return this.#hashIterations ?? 1
  }

  set hashIterations(iterations: number) {
    this.#hashIterations = checkIterations(iterations)
  }

  /** @internal */
  [undoFor](name: string): Undo | undefined {
    const [algorithm, iterations] = [this.#hashAlgorithmName, this.#hashIterations]
    if (name === 'hashAlgorithmName') return () => (this.#hashAlgorithmName = algorithm)
    return name === 'hashIterations' ? () => (this.#hashIterations = iterations) : undefined
  }

  /** @internal */
  blank(): Hash {
    if (this.hashAlgorithmName === undefined) throw new ConfigurationError(NO_ALGORITHM)
    return new Pbkdf2Hash(
      Buffer.alloc(LIMITS.leastKeyBytes),
      Buffer.alloc(0),
      this.hashAlgorithmName,
      this.hashIterations,
    )
  }

  /** @internal */
  review(): Notice[] {
    if (this.hashAlgorithmName === undefined) return [{ code: 'no-hash-algorithm', message: NO_ALGORITHM }]
    return this.#hashIterations === undefined ? [{ code: 'no-hash-iterations', message: NO_ITERATIONS }] : []
  }
}
