import { type AccountRef, belongsTo } from '../accounts/account.js'
import type { IsOurs, Origin } from '../accounts/space.js'
import { entryKey, entryOf, readEntry } from '../accounts/store/entries.js'
import { UnavailableError } from '../errors.js'
import type { SecurityServices } from '../subject/services.js'
import { checkedAccount } from './check-account.js'
import type { PluginStore } from './store.js'

interface Kept<Value> {
  readonly by: Origin
  readonly id?: string | undefined
  readonly value: Value
}

const UNDECIDED =
  "another application keeps a plug-in's second factor for this name. Set securityManager.accountSpace in each: to one value if they have the same people, and to different values if not"

function keyOf(account: AccountRef): string {
  const { realm, principal } = checkedAccount(account)
  return entryKey('records', [realm, principal])
}

function keptIn<Value>(text: string | undefined): Kept<Value>[] {
  return text === undefined ? [] : readEntry<{ kept: Kept<Value>[] }>(text, ({ kept }) => Array.isArray(kept)).kept
}

/**
 * One JSON value for each account. It does not count for a later account of that name or in another account space, and
 * it is removed when the account is forgotten. If the plug-in has a second factor, there is no account space, and only
 * another application has a value, `get` and `update` reject with an UnavailableError.
 */
export class AccountRecords<Value> {
  /** @internal Then "no value" means "no second step", which must not be guessed. */
  mayHoldFactors = false
  readonly #store: PluginStore
  readonly #services: SecurityServices

  /** @internal */
  constructor(store: PluginStore, services: SecurityServices) {
    this.#store = store
    this.#services = services
  }

  async get(account: AccountRef): Promise<Value | undefined> {
    const all = keptIn<Value>(await this.#store.get(keyOf(account)))
    if (all.length === 0) return undefined
    return this.#among(all, await this.#services.lookup.withId(account), await this.#ownership(all))?.value
  }

  /** Gives the new value. `change` may run more than once. It gives `undefined` to remove it, and throws to change nothing. */
  async update(
    given: AccountRef,
    change: (present: Value | undefined) => Value | undefined,
  ): Promise<Value | undefined> {
    let value: Value | undefined
    const account = await this.#services.lookup.withId(checkedAccount(given))
    await this.#write(account, (all, isOurs) => {
      const present = this.#among(all, account, isOurs)
      value = change(present?.value)
      if (value instanceof Promise) throw new TypeError('the function that update() takes must not be async')
      const next = value === undefined ? [] : [{ by: this.#services.space.origin, id: account.id, value }]
      return [...next, ...all.filter((kept) => kept !== present)]
    })
    return value
  }

  /** Removes the value of every account that has had the name. */
  async remove(account: AccountRef): Promise<void> {
    return this.#write(account, (all, isOurs) => all.filter(({ by }) => !isOurs(by)))
  }

  #write(account: AccountRef, change: (all: Kept<Value>[], isOurs: IsOurs) => Kept<Value>[]): Promise<void> {
    return this.#store.update(keyOf(account), async (text) => {
      const all = keptIn<Value>(text)
      const kept = change(all, await this.#ownership(all))
      return { next: kept.length > 0 ? entryOf({ kept }) : undefined, result: undefined }
    })
  }

  #ownership(all: readonly Kept<Value>[]): Promise<IsOurs> {
    return this.#services.space.ownership(all.map(({ by }) => by))
  }

  #among(all: readonly Kept<Value>[], account: AccountRef, isOurs: IsOurs): Kept<Value> | undefined {
    const { space, log } = this.#services
    const undecided = space.name === undefined ? all.filter(({ by }) => !isOurs(by)) : []
    if (undecided.length > 0) space.warnOfOtherApplication("a plug-in's record")
    const own = all.find(({ by, id }) => isOurs(by) && belongsTo(account, id, "a plug-in's record", log))
    const mayBeIts = ({ id }: Kept<Value>) => id === undefined || account.id === undefined || id === account.id
    if (!own && this.mayHoldFactors && undecided.some(mayBeIts)) throw new UnavailableError(UNDECIDED)
    return own
  }
}
