import { CryptoError } from '../errors.js'
import type { Notice } from '../support/log.js'
import { type Undo, undoFor } from '../support/undoable.js'
import { Cautions } from './cautions.js'
import { isKeyRingValue } from './crypt-strings.js'
import { type BytesLike, withCopy, withoutPadding } from './encoding.js'
import { isForeignHash } from './foreign-hashes.js'
import { DefaultHashFormatFactory } from './format-factory.js'
import { type HashFormat, Shiro2CryptFormat } from './formats.js'
import { isPassword } from './hash.js'
import { DefaultHashService } from './hash-service.js'
import { KeyRing } from './key-ring.js'
import { noticesAbout, type PasswordPlan, planPasswords } from './password-plan.js'
import { peekStoredHash, readStoredHash } from './stored-hash.js'

/** What a PasswordMatcher needs. At a login the password comes as UTF-8 bytes. */
export interface PasswordService {
  encryptPassword(password: BytesLike): string | Promise<string>
  /** Only `true` means yes. */
  passwordsMatch(password: BytesLike, stored: string): boolean | Promise<boolean>
  needsRehash?(stored: string): boolean
}

/**
 * Hashes new passwords with Argon2id, and verifies what Shiro, Django, Werkzeug and Spring stored.
 *
 * @example
 * const stored = await passwords.encryptPassword('correct horse')
 * await passwords.passwordsMatch('correct horse', stored) // true
 */
export class DefaultPasswordService implements PasswordService {
  hashFormatFactory: DefaultHashFormatFactory = new DefaultHashFormatFactory()
  readonly #cautions = new Cautions(() => noticesAbout(this.plan()))
  readonly #defaultFormat = new Shiro2CryptFormat()
  #hashService = DefaultHashService.forPasswords()
  #hashFormat: HashFormat | undefined

  get hashService(): DefaultHashService {
    return this.#hashService
  }

  set hashService(service: DefaultHashService) {
    if (!(service instanceof DefaultHashService)) {
      throw new TypeError('hashService must be a DefaultHashService, or of a class that extends it')
    }
    this.#hashService = service
  }

  /** Unless this is set, Argon2 and bcrypt are written as `$shiro2$` and digests as `$shiro1$`. */
  get hashFormat(): HashFormat {
    return this.#hashFormat ?? this.#defaultFormat
  }

  set hashFormat(format: HashFormat) {
    if (typeof format?.format !== 'function') throw new TypeError('hashFormat must have a format() method')
    this.#hashFormat = format
  }

  /** The text to store. Despite the name, which is Shiro's, it cannot be decrypted. */
  async encryptPassword(password: BytesLike): Promise<string> {
    return withCopy(password, 'the password', async (source) => {
      if (source.length === 0) throw new CryptoError('the password is empty, and an empty password never matches')
      const { service, blank, format, salted } = this.plan()
      this.#cautions.emit()
      return format.format(await service.computeHash({ source, salt: salted ? service.newSalt(blank) : '' }))
    })
  }

  /**
   * False for an empty password and for a malformed hash. Where the password may be right but cannot be checked, it
   * rejects: CryptoError for a cost past its limit, UnknownKeyError, or UnavailableError when too many hashes wait.
   */
  async passwordsMatch(password: BytesLike, stored: string): Promise<boolean> {
    if (!isPassword(password)) return false
    const hash = readStoredHash(stored, this)
    return hash !== undefined && withCopy(password, 'the password', hash.matches)
  }

  /** True unless `stored` has the algorithm that a new hash would have, and at least its cost. */
  needsRehash(stored: string): boolean {
    const { blank, format, salted } = this.plan()
    const hash = peekStoredHash(stored, this)
    if (!hash) return true
    const text = withoutPadding(stored)
    if (format instanceof KeyRing) return !format.isCurrent(text)
    // Another framework's spelling is replaced too, unless that would lower the cost.
    if (isForeignHash(text) && blank.meets(hash)) return true
    return isKeyRingValue(text) || !hash.meets(blank) || (salted && hash.salt.length === 0)
  }

  /** @internal */
  [undoFor](name: string): Undo | undefined {
    const format = this.#hashFormat
    return name === 'hashFormat' ? () => (this.#hashFormat = format) : undefined
  }

  /** @internal */
  plan(): PasswordPlan {
    return planPasswords(this.#hashService, this.#hashFormat)
  }

  /** @internal */
  review(): Notice[] {
    return this.#cautions.take()
  }
}
