import { checkIterations, digestNamed } from '../../crypto/digest-algorithms.js'
import { type BytesLike, copyBytes } from '../../crypto/encoding.js'
import { SimpleHash } from '../../crypto/simple-hash.js'
import { decodeDigest, isKnownCrypt } from '../../crypto/stored-hash.js'
import { ConfigurationError } from '../../errors.js'
import { type Undo, undoFor } from '../../support/undoable.js'
import type { AuthenticationInfo, CredentialsMatcher } from '../contracts.js'
import type { AuthenticationToken } from '../tokens.js'
import { hashText, sidesOf, standardPasswords } from './credentials.js'

/** @internal */
export const NO_ALGORITHM = 'HashedCredentialsMatcher cannot check a digest until its hashAlgorithmName is set'

/**
 * For a bare digest, with the account's salt. A stored hash that names its scheme is verified as
 * what it is, so old and upgraded rows can share a table.
 */
export class HashedCredentialsMatcher implements CredentialsMatcher {
  /** False means Base64. */
  storedCredentialsHexEncoded = true
  #hashAlgorithmName: string | undefined
  #hashIterations = 1

  constructor(hashAlgorithmName?: string) {
    if (hashAlgorithmName !== undefined) this.hashAlgorithmName = hashAlgorithmName
  }

  get hashAlgorithmName(): string | undefined {
    return this.#hashAlgorithmName
  }

  set hashAlgorithmName(name: string) {
    digestNamed(name)
    this.#hashAlgorithmName = name
  }

  get hashIterations(): number {
    return this.#hashIterations
  }

  set hashIterations(iterations: number) {
    this.#hashIterations = checkIterations(iterations)
  }

  async doCredentialsMatch(token: AuthenticationToken, info: AuthenticationInfo): Promise<boolean> {
    const sides = sidesOf(token, info)
    if (!sides) return false
    const text = hashText(sides.stored)
    if (isKnownCrypt(text)) return standardPasswords.passwordsMatch(sides.password, text)
    const hash = this.storedHash(sides.stored, info.credentialsSalt ?? '')
    return hash ? hash.matchesPassword(sides.password) : false
  }

  /** @internal */
  [undoFor](name: string): Undo | undefined {
    const algorithm = this.#hashAlgorithmName
    return name === 'hashAlgorithmName' ? () => (this.#hashAlgorithmName = algorithm) : undefined
  }

  /** @internal */
  blank(): SimpleHash {
    if (this.hashAlgorithmName === undefined) throw new ConfigurationError(NO_ALGORITHM)
    return SimpleHash.blank(this.hashAlgorithmName, this.hashIterations)
  }

  /** @internal */
  storedHash(stored: BytesLike, salt: BytesLike): SimpleHash | undefined {
    const blank = this.blank()
    // Either encoding is longer than the digest, so bytes of exactly its length are the digest itself.
    const bytes =
      typeof stored !== 'string' && stored.length === blank.bytes.length
        ? Buffer.from(stored)
        : decodeDigest(hashText(stored), this.storedCredentialsHexEncoded, blank.bytes.length)
    return bytes && blank.rebuild(bytes, copyBytes(salt, 'credentialsSalt'))
  }
}

export class Md2CredentialsMatcher extends HashedCredentialsMatcher {
  constructor() {
    super('MD2')
  }
}

export class Md5CredentialsMatcher extends HashedCredentialsMatcher {
  constructor() {
    super('MD5')
  }
}

export class Sha1CredentialsMatcher extends HashedCredentialsMatcher {
  constructor() {
    super('SHA-1')
  }
}

export class Sha256CredentialsMatcher extends HashedCredentialsMatcher {
  constructor() {
    super('SHA-256')
  }
}

export class Sha384CredentialsMatcher extends HashedCredentialsMatcher {
  constructor() {
    super('SHA-384')
  }
}

export class Sha512CredentialsMatcher extends HashedCredentialsMatcher {
  constructor() {
    super('SHA-512')
  }
}
