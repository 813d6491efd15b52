import { KeyRing } from '../../../crypto/index.js'
import {
  type AuthenticationToken,
  ConfigurationError,
  type Factor,
  type FactorAccount,
  messageOf,
  UnavailableError,
} from '../../../plugin/index.js'
import { tryCode } from '../guesses.js'
import { StoredFactor } from '../stored-factor.js'
import { TotpToken } from '../tokens.js'
import { loadStepFinder } from './codes.js'

/** @internal */
export const SECRET_BYTES = 20
/** What a lone key's secrets are stored under, so that a ring can take it over. */
const LONE_KEY_ID = 'totp'

/** Codes from an authenticator app. */
export class TotpFactor extends StoredFactor implements Factor {
  /** Encrypts the secrets: an AES key, as bytes, Base64 or hexadecimal after `0x`, or a KeyRing. */
  key: Uint8Array | string | KeyRing | undefined
  /** The name that apps show. Left unset, it is `pages.title`, else the host of `publicUrl`. */
  issuer: string | undefined

  async enrolledKinds(account: FactorAccount): Promise<string[]> {
    return (await this.book.read(account)).totp ? ['totp'] : []
  }

  supports(token: AuthenticationToken): boolean {
    return token instanceof TotpToken
  }

  async verify({ credentials: code }: TotpToken, account: FactorAccount): Promise<string> {
    const [stepOf, ring] = [await loadStepFinder(), this.keyRing()]
    await tryCode(this.book, account, ({ totp }) => {
      if (!totp || code === '') return 'no guess'
      const secret = this.decrypt(totp.secret)
      const step = stepOf(secret, code)
      if (step === undefined) return 'wrong'
      if (step <= totp.step) return 'no guess'
      totp.step = step
      if (!ring.isCurrent(totp.secret)) totp.secret = ring.encrypt(secret)
      return 'right'
    })
    return 'totp'
  }

  async remove(account: FactorAccount): Promise<void> {
    await this.book.remove(account, (factors) => {
      factors.totp = undefined
    })
  }

  /** @internal Throws for a key that cannot work. */
  keyRing(): KeyRing {
    const { key } = this
    if (key instanceof KeyRing) {
      if (Object.keys(key.cipherKeys).length > 0) return key
      throw new ConfigurationError("a TotpFactor's key is a KeyRing without cipherKeys. Give it one.")
    }
    try {
      const ring = Object.assign(new KeyRing(), { currentId: LONE_KEY_ID, cipherKeys: { [LONE_KEY_ID]: key } })
      // A ring reads its key only when it is used.
      ring.encrypt('')
      return ring
    } catch {
      throw new ConfigurationError(
        'a TotpFactor needs a key: a KeyRing, or 16, 24 or 32 bytes as Base64, or hexadecimal after 0x. Make one with: openssl rand -base64 32',
      )
    }
  }

  /** @internal */
  decrypt(stored: string): Buffer {
    try {
      const secret = this.keyRing().decrypt(stored)
      // Even an empty secret has codes.
      if (secret.length !== SECRET_BYTES) throw new Error('it has the wrong length')
      return secret
    } catch (cause) {
      throw new UnavailableError(`a TOTP secret cannot be read with the TotpFactor's key: ${messageOf(cause)}`, {
        cause,
      })
    }
  }
}
