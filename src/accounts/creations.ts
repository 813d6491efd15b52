import { randomUUID } from 'node:crypto'
import { UsernamePasswordToken } from '../authc/tokens.js'
import { AuthenticationError, UnavailableError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import type { Log } from '../support/log.js'
import * as hooks from '../support/realm-hooks.js'
import type { AccountRef } from './account.js'
import type { AccountLookup } from './lookup.js'
import type { AccountSpace } from './space.js'
import type { CredentialStore } from './store/credential-store.js'
import { entryKey, entryOf, readEntry } from './store/entries.js'
import { updateEntry } from './store/update-entry.js'

export interface NewAccount {
  /** The name that was chosen. The realm may give the account another principal, such as its row's number. */
  readonly principal: string
  readonly email: string
  readonly credentials: string
}

/** An account that may have been made, and whose principal has not yet been cleared of an earlier owner's things. */
interface Creation {
  readonly id: string
  readonly name: string
  readonly email: string
  /** Until then, the process that began it is at work on it. */
  readonly until: number
}

const WORK_MILLIS = 30_000

const creationsIn = (text: string | undefined): Creation[] =>
  text === undefined ? [] : readEntry<{ list: Creation[] }>(text, ({ list }) => Array.isArray(list)).list

/**
 * Makes accounts. A database may give a new one the principal of a deleted one, which shows only once the row is there.
 * So each creation is on record beforehand, and nobody is admitted as its account until that has been cleared.
 */
export class Creations {
  constructor(
    private readonly store: CredentialStore,
    private readonly space: AccountSpace,
    private readonly lookup: AccountLookup,
    private readonly log: Log,
    private readonly clear: (account: AccountRef) => Promise<void>,
  ) {}

  /** The caller has seen that the name and the address are nobody's. Gives the principal. */
  async create(realm: Realm, account: NewAccount): Promise<string> {
    const creation = {
      id: randomUUID(),
      name: account.principal,
      email: account.email,
      until: Date.now() + WORK_MILLIS,
    }
    await this.#replace(realm, creation, creation)
    let principal: string
    let isMade = false
    try {
      const made = await this.lookup.ask(realm, () => realm.createAccount?.(account))
      if (made === false) throw new AuthenticationError('the name or the address is taken')
      isMade = true
      principal = createdPrincipalIn(made) ?? (await this.#principalOf(realm, creation)) ?? account.principal
      await this.clear({ realm: realm.name, principal })
    } catch (error) {
      // After an outage the account may be there, and the first who comes in as it finishes the work.
      const isRefusal = error instanceof AuthenticationError
      const left = isRefusal && !isMade ? undefined : { ...creation, until: 0 }
      await this.#replace(realm, creation, left).catch(() => undefined)
      if (!isRefusal || !isMade) throw error
      throw new UnavailableError(`a new account could not be cleared: ${error.message}`, { cause: error })
    }
    await this.#replace(realm, creation, undefined)
    return principal
  }

  /** Finishes a creation of this account that was cut short, and says whether there was one. */
  async settle({ realm: name, principal }: AccountRef): Promise<boolean> {
    const realm = this.lookup.findRealm(name)
    if (!realm?.createAccount) return false
    let wasCleared = false
    for (const creation of creationsIn(await this.store.get(this.#keyOf(realm)))) {
      const made = await this.#principalOf(realm, creation)
      const isUnderWay = creation.until > Date.now()
      if (isUnderWay && made === principal) throw new UnavailableError('this account is still being made')
      if (isUnderWay) continue
      const finishing = this.#finish(realm, creation, made)
      // What holds up another's account is no reason to refuse this one.
      await (made === principal ? finishing : finishing.catch((error) => this.log.failure('a sign-up', error)))
      wasCleared ||= made === principal
    }
    return wasCleared
  }

  /** Whoever a login with this name would be. */
  async principalOfTyped(realm: Realm, name: string): Promise<string | undefined> {
    if (realm[hooks.lookUpTyped]) return this.lookup.ask(realm, () => realm[hooks.lookUpTyped]?.(name))
    const answer = await this.lookup.probes.fetch(realm, name, UsernamePasswordToken)
    return answer instanceof AuthenticationError ? undefined : answer?.principal
  }

  async #finish(realm: Realm, creation: Creation, made: string | undefined): Promise<void> {
    if (made !== undefined) await this.clear({ realm: realm.name, principal: made })
    await this.#replace(realm, creation, undefined)
  }

  async #principalOf(realm: Realm, { name, email }: Creation): Promise<string | undefined> {
    const byAddress = async () =>
      realm[hooks.lookUpAddress] ? realm[hooks.lookUpAddress](email) : realm.findByEmail?.(email)
    const found = await this.lookup.ask(realm, byAddress)
    return found?.principal ?? this.principalOfTyped(realm, name)
  }

  /** An earlier creation with the same name or address made nothing, since both were free for this one. */
  #replace(realm: Realm, { id, name, email }: Creation, next: Creation | undefined): Promise<void> {
    const stays = (other: Creation) => other.id !== id && !(next && (other.name === name || other.email === email))
    return updateEntry(this.store, this.#keyOf(realm), (text) => {
      const list = [...creationsIn(text).filter(stays), ...(next ? [next] : [])]
      return { next: list.length > 0 ? entryOf({ list }) : undefined, result: undefined }
    })
  }

  /** Without a space, a realm of this name in another application may have other people. */
  #keyOf(realm: Realm): string {
    const { application, space } = this.space.origin
    return entryKey('account:creations', [realm.name, space === undefined ? { application } : { space }])
  }
}

const createdPrincipalIn = (made: unknown): string | undefined => Object(made)[hooks.createdPrincipal]
