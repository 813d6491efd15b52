import { CryptoError } from '../errors.js'
import type { Notice } from '../support/log.js'
import { type Undo, undoFor } from '../support/undoable.js'
import { Argon2Hash } from './argon2-hash.js'
import type { HashSource } from './digest.js'
import { checkIterations, findDigest } from './digest-algorithms.js'
import { type BytesLike, copyBytes } from './encoding.js'
import { type Hash, sameSettings } from './hash.js'
import {
  blankHash,
  checkParameters,
  type HashParameters,
  numberIn,
  secretSaltIn,
  standardName,
  unknownParameters,
} from './hash-settings.js'
import { checkLength } from './limits.js'
import { type RandomNumberGenerator, SALT_BYTES, SecureRandomNumberGenerator } from './random.js'
import { SimpleHash } from './simple-hash.js'

/** Whatever is left out comes from the service. */
export interface HashRequest {
  /** Only a digest can take a stream or a file URL. */
  readonly source: HashSource
  /** The public salt. An empty one means none. */
  readonly salt?: BytesLike | undefined
  readonly algorithmName?: string | undefined
  readonly iterations?: number | undefined
}

// A digest's defaults depend on the version that a configuration was written for, and on who made the service.
const SHIRO_1 = { algorithmName: 'SHA-512', iterations: 1, salted: false }
const SHIRO_1_PASSWORDS = { algorithmName: 'SHA-256', iterations: 500_000, salted: true }
const SHIRO_2 = { iterations: 50_000, salted: true }

/** Makes hashes with one set of settings: Argon2id, unless another algorithm is named. */
export class DefaultHashService {
  randomNumberGenerator: RandomNumberGenerator = new SecureRandomNumberGenerator()
  #shiro1 = SHIRO_1
  #named: { algorithmName: string; inShiro1: boolean } | undefined
  #hashIterations: number | undefined
  #generatePublicSalt: boolean | undefined
  #privateSalt: Buffer | undefined
  #parameters: HashParameters = {}

  /** @internal The one that a password service starts with. */
  static forPasswords(): DefaultHashService {
    const service = new DefaultHashService()
    service.#shiro1 = SHIRO_1_PASSWORDS
    return service
  }

  /** A digest named here gets 50,000 iterations and a salt, as in Shiro 2. */
  get defaultAlgorithmName(): string {
    return this.#named?.algorithmName ?? 'argon2id'
  }

  set defaultAlgorithmName(name: string) {
    this.#named = { algorithmName: standardName(name), inShiro1: false }
  }

  /** The same setting, but a digest named here gets Shiro 1's defaults: one iteration and no salt. */
  get hashAlgorithmName(): string {
    return this.defaultAlgorithmName
  }

  set hashAlgorithmName(name: string) {
    this.#named = { algorithmName: standardName(name), inShiro1: true }
  }

  /** For digests. Argon2 and bcrypt take their cost from `parameters`. */
  get hashIterations(): number {
    return this.#chosenIterations ?? this.#digestDefaults.iterations
  }

  set hashIterations(iterations: number) {
    this.#hashIterations = checkIterations(iterations)
  }

  /** For digests. With a private salt, and for Argon2 and bcrypt, a public salt is always made. */
  get generatePublicSalt(): boolean {
    return this.#generatePublicSalt ?? this.#digestDefaults.salted
  }

  set generatePublicSalt(generate: boolean) {
    this.#generatePublicSalt = generate
  }

  /** A secret kept apart from the hashes. It goes before a digest's public salt, and is Argon2's secret. */
  get privateSalt(): Buffer | undefined {
    return this.#privateSalt
  }

  set privateSalt(salt: BytesLike | null | undefined) {
    const bytes = salt === undefined || salt === null ? undefined : copyBytes(salt, 'privateSalt')
    if (bytes?.length === 0) throw new CryptoError('privateSalt is empty')
    this.#privateSalt = bytes
  }

  get parameters(): HashParameters {
    return this.#parameters
  }

  set parameters(parameters: HashParameters | ReadonlyMap<string, HashParameters[string]>) {
    const copy = parameters instanceof Map ? Object.fromEntries(parameters) : { ...parameters }
    checkParameters(copy)
    this.#parameters = copy
  }

  /** The result has the public salt, and no trace of the private one. */
  async computeHash({ source, salt, algorithmName, iterations }: HashRequest): Promise<Hash> {
    const blank = this.blank(algorithmName, iterations)
    const publicSalt = copyBytes(salt ?? (this.salts(blank) ? this.newSalt(blank) : ''), 'the salt')
    if (blank instanceof Argon2Hash)
      checkLength('the salt of an Argon2 hash that Java can read', publicSalt, SALT_BYTES)
    return blank.derive(source, publicSalt, this.secretFor(blank))
  }

  /** @internal The getters give defaults, which follow other settings only while these are unset. */
  [undoFor](name: string): Undo | undefined {
    const [named, iterations, salted] = [this.#named, this.#hashIterations, this.#generatePublicSalt]
    if (name === 'defaultAlgorithmName' || name === 'hashAlgorithmName') return () => (this.#named = named)
    if (name === 'hashIterations') return () => (this.#hashIterations = iterations)
    return name === 'generatePublicSalt' ? () => (this.#generatePublicSalt = salted) : undefined
  }

  /** @internal The settings of a new hash. */
  blank(algorithmName = this.defaultAlgorithmName, iterations?: number): Hash {
    const isDigest = findDigest(standardName(algorithmName)) !== undefined
    return blankHash(algorithmName, this.#parameters, iterations ?? (isDigest ? this.hashIterations : undefined))
  }

  /** @internal The settings behind a stored value that does not carry its own, such as bare hexadecimal. */
  impliedDigest(): Hash {
    if (findDigest(this.defaultAlgorithmName)) return this.blank()
    return SimpleHash.blank(this.#shiro1.algorithmName, this.#chosenIterations ?? this.#shiro1.iterations)
  }

  /** @internal */
  salts(blank: Hash): boolean {
    return !(blank instanceof SimpleHash) || this.generatePublicSalt || this.secretFor(blank).length > 0
  }

  /** @internal */
  newSalt(blank: Hash): Uint8Array {
    return this.randomNumberGenerator.nextBytes(blank instanceof SimpleHash ? undefined : SALT_BYTES)
  }

  /** @internal The private salt for that kind of hash, or no bytes. */
  secretFor(hash: Hash): Buffer {
    if (!(hash instanceof SimpleHash)) return (hash instanceof Argon2Hash && this.#privateSalt) || Buffer.alloc(0)
    const secretSalt = secretSaltIn(this.#parameters)
    if (secretSalt && this.#privateSalt && !secretSalt.equals(this.#privateSalt)) {
      throw new CryptoError('privateSalt and the parameter SimpleHash.secretSalt differ. Set only one of them')
    }
    return this.#privateSalt ?? secretSalt ?? Buffer.alloc(0)
  }

  /**
   * @internal Whether Java, with these settings, would have written such a hash without the private salt. It gives
   * Argon2 none, and Shiro 3 leaves `SimpleHash.secretSalt` out of the digests that it makes itself.
   */
  javaOmitsSecret(hash: Hash): boolean {
    if (this.secretFor(hash).length === 0) return false
    if (hash instanceof Argon2Hash) return true
    return !this.#privateSalt && this.#named?.inShiro1 === false && sameSettings(hash, this.blank())
  }

  /** @internal Throws for settings that cannot work, and reports those that do nothing. */
  review(): Notice[] {
    checkParameters(this.#parameters)
    this.secretFor(this.impliedDigest())
    const blank = this.blank()
    const messages = unknownParameters(this.#parameters)
    if (this.#chosenIterations !== undefined && !(blank instanceof SimpleHash)) {
      messages.push(
        `the number of iterations is for digests, and new hashes are ${blank.algorithmName}. ` +
          'Its cost is set in parameters, by Argon2.iterations or BCrypt.cost',
      )
    }
    return messages.map((message) => ({ code: 'unused-hash-setting', message }))
  }

  get #chosenIterations(): number | undefined {
    return this.#hashIterations ?? numberIn(this.#parameters, 'SimpleHash.iterations')
  }

  get #digestDefaults(): { iterations: number; salted: boolean } {
    return this.#named?.inShiro1 ? this.#shiro1 : SHIRO_2
  }
}
