import { withinTime } from '../support/awaitable.js'
import { PasswordPolicy } from './password-policy.js'
import type { SecuritySettings } from './settings.js'

/** A new password that the policy has accepted. Only such a one can be stored, and no logger sees its text. */
export class CheckedPassword {
  readonly #text: string

  private constructor(text: string) {
    this.#text = text
  }

  /** @internal Rejects with a WeakPasswordError. */
  static async of(text: string, principal: string, settings: SecuritySettings): Promise<CheckedPassword> {
    const { passwordPolicy: policy, realmTimeoutMillis } = settings
    const checking: Promise<unknown> = policy.check(text, principal)
    // An application's rule may ask a service.
    const isOurs = policy.check === PasswordPolicy.prototype.check
    if ((await (isOurs ? checking : withinTime(checking, realmTimeoutMillis, 'the password policy'))) === false)
      throw new TypeError("the password policy's check() gave false. To refuse, throw a WeakPasswordError")
    return new CheckedPassword(text)
  }

  /** @internal */
  static textOf(password: CheckedPassword): string {
    if (password instanceof CheckedPassword) return password.#text
    throw new TypeError('a new password must come from request.checkPassword()')
  }
}
