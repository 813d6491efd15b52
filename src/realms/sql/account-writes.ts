import type { AuthenticationInfo, KnownAccount } from '../../authc/contracts.js'
import { DisabledAccountError, UnavailableError } from '../../errors.js'
import { quote } from '../../support/text.js'
import type { AccountRows, StoredPassword } from './account-rows.js'
import { sameValue } from './columns.js'
import type { Step } from './database.js'
import { alreadyTaken, isText, Undo } from './query.js'
import type { RealmQueries } from './realm-queries.js'

export interface NewAccount {
  readonly principal: string
  readonly email: string
  readonly credentials: string
}

/** What the realm says of one account. A subclass has the last word on both. */
export interface AccountView {
  mayLogIn(): Promise<boolean>
  describe(): Promise<KnownAccount | undefined>
}

class PasswordChanged extends Error {}

/** Everything that a realm writes. */
export class AccountWrites {
  readonly #queries: RealmQueries
  readonly #rows: AccountRows

  constructor(queries: RealmQueries, rows: AccountRows) {
    this.#queries = queries
    this.#rows = rows
  }

  get #millis(): number {
    return this.#queries.settings.queryTimeoutMillis
  }

  async upgrade({ principal, credentials }: AuthenticationInfo, newHash: string): Promise<void> {
    const isUnchanged = async () => sameValue((await this.#rows.passwordOf(principal))?.credentials, credentials)
    // The old hash may come from a cache, and MySQL's `=` takes `Secret` for `secret`.
    if (!credentials?.length || !(await isUnchanged())) return
    const found = await this.#queries.get('upgradeQuery').update([newHash, principal, credentials], this.#millis)
    if (found === 0 && (await isUnchanged())) {
      throw new Error('upgradeQuery found no row. It is given the new hash, the user name and the old hash, in order')
    }
  }

  async setCredentials(principal: string, hash: string, mayLogIn: () => Promise<boolean>): Promise<void> {
    demandText({ principal, hash })
    if (!(await mayLogIn())) throw closed(principal)
    await this.#store(principal, hash)
  }

  /** Stores the hash only while the account is still `expected`, with that password. Says whether it did. */
  async replaceCredentials(expected: KnownAccount, hash: string, view: AccountView): Promise<boolean> {
    const { principal } = expected
    demandText({ principal, hash })
    // A subclass may answer with other credentials than the column has, so the row is compared with itself.
    const before = await this.#rows.passwordOf(principal)
    const present = before && (await view.mayLogIn()) ? await view.describe() : undefined
    if (!present) throw closed(principal)
    if (expected.id !== undefined && expected.id !== present.id) return false
    if (!sameValue(present.credentials, expected.credentials)) return false
    try {
      await this.#store(principal, hash, before)
      return true
    } catch (error) {
      if (error instanceof PasswordChanged) return false
      throw error
    }
  }

  /** One transaction sees that the account is open, changes one row, and sees that it was this account's. */
  async #store(principal: string, hash: string, before?: StoredPassword): Promise<void> {
    const wrong = (what: string) => new Undo(new UnavailableError(`passwordUpdateQuery ${what}, so it was undone`))
    const update = this.#queries.get('passwordUpdateQuery')
    const steps: Step[] = [
      this.#seeing(principal, (stored) => {
        if (!stored || !this.#rows.isOpen(stored.credentials)) throw new Undo(closed(principal))
        if (before && !sameValue(stored.credentials, before.credentials)) throw new Undo(new PasswordChanged())
      }),
      {
        sql: update.text,
        values: [hash, principal],
        updated(count) {
          if (count !== 1) throw wrong(`must change exactly one row, and found ${count}`)
        },
      },
      this.#seeing(principal, (stored) => {
        if (!sameValue(stored?.credentials, hash))
          throw wrong('did not store the hash where authenticationQuery reads it')
      }),
    ]
    await update.transact(steps, this.#millis)
  }

  async create({ principal, email, credentials }: NewAccount): Promise<void> {
    demandText({ principal, email, credentials })
    // The unique index has the last word. This is for a table without one, and for other spellings.
    if (await this.#rows.lookUp(principal)) throw alreadyTaken()
    const added = await this.#queries.get('signUpQuery').update([principal, email, credentials], this.#millis)
    if (added === 0) throw alreadyTaken()
  }

  #seeing(principal: string, check: (stored: StoredPassword | undefined) => void): Step {
    return {
      sql: this.#queries.get('authenticationQuery').text,
      values: [principal],
      selected: (table) => {
        try {
          check(this.#rows.passwordIn(table, principal))
        } catch (error) {
          throw error instanceof Undo ? error : new Undo(error as Error)
        }
      },
    }
  }
}

function closed(principal: string): DisabledAccountError {
  return new DisabledAccountError(`there is no open account ${quote(principal)}`)
}

function demandText(values: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(values)) {
    if (!isText(value) || value === '') throw new TypeError(`${name} must be text that is not empty, and has no NUL`)
  }
}
