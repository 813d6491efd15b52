import type { Accounts } from '../accounts/accounts.js'
import type { AccountSummary } from '../accounts/summary.js'
import { MAX_NAME_LENGTH } from '../authc/authenticator.js'
import { quote } from '../support/text.js'

export interface AccountOptions {
  /** The realm's name. It is needed only if several realms have the principal. */
  realm?: string | undefined
}

/**
 * `securityManager.accounts`. A principal is the name as its realm has stored it.
 *
 * @example await securityManager.accounts.close('ann')
 */
export class AccountManager {
  readonly #inForce: () => Promise<Accounts>

  /** @internal */
  constructor(inForce: () => Promise<Accounts>) {
    this.#inForce = inForce
  }

  async find(principal: string, options?: AccountOptions): Promise<AccountSummary | undefined> {
    return (await this.#inForce()).find(checked(principal), realmIn(options))
  }

  /** Ends the account's logins, and stops every way in until it is opened. */
  async close(principal: string, options?: AccountOptions): Promise<void> {
    await (await this.#inForce()).close(checked(principal), realmIn(options))
  }

  /** Undoes `close`. It brings back no login. */
  async open(principal: string, options?: AccountOptions): Promise<void> {
    await (await this.#inForce()).open(checked(principal), realmIn(options))
  }

  /** Ends the account's logins, and removes all that is kept for it. Without `realm`, in every realm. */
  async forget(principal: string, options?: AccountOptions): Promise<void> {
    await (await this.#inForce()).forget(checked(principal), realmIn(options))
  }
}

function checked(principal: string): string {
  if (typeof principal === 'string' && principal !== '' && principal.length <= MAX_NAME_LENGTH) return principal
  throw new TypeError(`the principal is text of 1 to ${MAX_NAME_LENGTH} characters. Use String(id) for a number`)
}

/** A misspelt option must not widen `forget` to every realm. */
function realmIn(options: AccountOptions = {}): string | undefined {
  if (typeof options !== 'object' || options === null) throw new TypeError('the options are like { realm: "users" }')
  const { realm, ...others } = options
  const [unknown] = Object.keys(others)
  if (unknown) throw new TypeError(`the only option is realm, not ${quote(unknown)}`)
  if (realm !== undefined && typeof realm !== 'string') throw new TypeError("realm is a realm's name")
  return realm
}
