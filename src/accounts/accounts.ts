import { AuthenticationError, ConfigurationError, UnknownAccountError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import type { Log } from '../support/log.js'
import * as hooks from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { type AccountRef, type FoundAccount, NO_REALM } from './account.js'
import { Creations } from './creations.js'
import type { AccountLookup } from './lookup.js'
import { AccountNotes, type AccountState, NOTHING_NOTED } from './notes.js'
import type { SecondFactors } from './second-factors.js'
import type { AccountSpace } from './space.js'
import type { CredentialStore } from './store/credential-store.js'
import type { AccountSummary } from './summary.js'

/** What accounts need of one configuration. */
export interface AccountParts {
  readonly lookup: AccountLookup
  readonly secondFactors: SecondFactors
  readonly space: AccountSpace
  readonly credentialStore: CredentialStore | undefined
  readonly log: Log
  isLocked(account: AccountRef): Promise<boolean>
  unlock(account: AccountRef): Promise<void>
  /** Ends the account's logins, and then does `change`. No login from before the change outlives it. */
  withoutLogins(account: AccountRef, change: () => Promise<unknown>): Promise<void>
}

/** The one service that finds, closes and forgets an account. */
export class Accounts {
  /** These two need a credential store. */
  readonly notes: AccountNotes | undefined
  readonly creations: Creations | undefined
  readonly #removers: ((account: AccountRef) => Promise<unknown>)[] = []

  constructor(private readonly parts: AccountParts) {
    const { credentialStore: store, space, lookup, log } = parts
    this.notes = store && new AccountNotes(store, space, lookup)
    this.creations = store && new Creations(store, space, lookup, log, (account) => this.#forget(account, 'new'))
  }

  /** For a feature that keeps something for an account. */
  onForget(remove: (account: AccountRef) => Promise<unknown>): void {
    this.#removers.push(remove)
  }

  async stateOf(account: AccountRef): Promise<AccountState> {
    return (await this.notes?.stateOf(account)) ?? NOTHING_NOTED
  }

  async find(principal: string, realm: string | undefined): Promise<AccountSummary | undefined> {
    const account = await this.#one(principal, realm)
    if (!account) return undefined
    const { lookup, secondFactors } = this.parts
    const itsRealm = lookup.realm(account.realm)
    const [{ isClosed }, locked, [enrolment], email] = await Promise.all([
      this.stateOf(account),
      this.parts.isLocked(account),
      // A query that leaves a closed account out hides its id too.
      account.isOpen || account.id !== undefined || !itsRealm[hooks.givesIds]
        ? secondFactors.enrolmentsOf([account])
        : [],
      account.email ?? lookup.ask(itsRealm, () => itsRealm[hooks.addressOf]?.(principal)),
    ])
    return {
      principal,
      realm: account.realm,
      email,
      displayName: account.displayName ?? principal,
      closed: isClosed || !account.isOpen,
      locked,
      factors: [...(enrolment?.kinds ?? [])],
    }
  }

  async close(principal: string, realm: string | undefined): Promise<void> {
    const notes = this.#needNotes('close')
    const account = (await this.#one(principal, realm)) ?? this.#ofSilentRealm(principal, realm)
    // A store that is down must show before any login has ended.
    await notes.stateOf(account)
    // Finishing a sign-up that was cut short lifts a closing, so that comes first.
    await this.creations?.settle(account)
    await this.parts.withoutLogins(account, () => notes.close(account))
  }

  async open(principal: string, realm: string | undefined): Promise<void> {
    const notes = this.#needNotes('open')
    const meant = realm ?? (await this.#one(principal, undefined))?.realm
    // A closing outlasts its account, and a provider cannot be asked.
    const realms = meant === undefined ? await notes.closedIn(principal) : [this.parts.lookup.realm(meant).name]
    if (realms.length > 1) throw needsRealm(principal, realms)
    for (const name of realms) {
      const account = { realm: name, principal }
      await notes.open(account)
      if (!(await notes.stateOf(account)).isClosed) continue
      throw new ConfigurationError(
        `${quote(principal)} stays closed, because it was closed in another realm or by another application. Open it there, or give both applications one securityManager.accountSpace.`,
      )
    }
  }

  async forget(principal: string, realm: string | undefined): Promise<void> {
    const { lookup } = this.parts
    const realms = realm === undefined ? [...lookup.realmNames, NO_REALM] : [lookup.realm(realm).name]
    // Whatever can be down is asked before anything is changed.
    const asking = realms.map(async (name) => {
      const account = { realm: name, principal }
      const isGone = (await this.stateOf(account)).isClosed && (await this.#isGone(account))
      return { account, isGone }
    })
    for (const { account, isGone } of await Promise.all(asking)) await this.#forget(account, isGone ? 'gone' : 'kept')
  }

  /** A closing stays only while the realm keeps the account that was closed. */
  async #forget(account: AccountRef, inRealm: 'kept' | 'gone' | 'new'): Promise<void> {
    await this.parts.withoutLogins(account, async () => {
      await this.parts.secondFactors.forget(account, inRealm === 'new')
      for (const remove of this.#removers) await remove(account)
      await this.notes?.forget(account)
      if (inRealm !== 'kept') await this.notes?.open(account)
    })
    await this.parts.unlock(account).catch((error) => this.parts.log.failure('a lock could not be lifted', error))
  }

  /** "Cannot say" is not "has no such account". */
  async #isGone({ realm: name, principal }: AccountRef): Promise<boolean> {
    const realm = this.parts.lookup.findRealm(name)
    if (!realm || !(realm.hasAccount || realm[hooks.lookUpAccount])) return false
    return (await this.#in(realm, principal)) === undefined
  }

  async #one(principal: string, realm: string | undefined): Promise<FoundAccount | undefined> {
    const { lookup } = this.parts
    const realms = realm === undefined ? lookup.realms : [lookup.realm(realm)]
    const found = (await Promise.all(realms.map((one) => this.#in(one, principal)))).filter((one) => one !== undefined)
    const having = found.map((account) => account.realm)
    if (having.length > 1) throw needsRealm(principal, having)
    return found[0]
  }

  /** An application's `hasAccount` says no to a closed account too, so only a login shows that one. */
  async #in(realm: Realm, principal: string): Promise<FoundAccount | undefined> {
    const { lookup } = this.parts
    const account = await lookup.get(realm, principal)
    if (account || realm[hooks.lookUpAccount] || realm[hooks.isDirectory]) return account
    const answer = await lookup.probes.fetch(realm, principal)
    const isThere = answer instanceof AuthenticationError ? showsAnAccount(answer) : answer?.principal === principal
    const isOpen = !realm.hasAccount && !(answer instanceof AuthenticationError)
    return isThere ? { realm: realm.name, principal, isOpen } : undefined
  }

  /** A provider cannot be asked for its users, but its prefix shows which names are theirs. */
  #ofSilentRealm(principal: string, realm: string | undefined): AccountRef {
    const { lookup } = this.parts
    const isSilent = (one: Realm) => !one.hasAccount && !one[hooks.lookUpAccount]
    const mayHave = (one: Realm) => principal.startsWith(one[hooks.namePrefix] ?? '')
    const silent = realm === undefined ? lookup.realms.filter(mayHave) : [lookup.realm(realm)]
    const [only, ...others] = silent.filter(isSilent).map(({ name }) => name)
    if (only === undefined)
      throw new UnknownAccountError(`there is no account with the stored name ${quote(principal)}`)
    if (others.length > 0) throw needsRealm(principal, [only, ...others])
    return { realm: only, principal }
  }

  #needNotes(call: string): AccountNotes {
    if (this.notes) return this.notes
    throw new ConfigurationError(`accounts.${call}() needs securityManager.credentialStore. Use a SqlCredentialStore.`)
  }
}

/** A realm that checks passwords itself may say "wrong password" of any name. */
const showsAnAccount = ({ code }: AuthenticationError) =>
  code === 'ERR_SHIRO_LOCKED_ACCOUNT' || code === 'ERR_SHIRO_DISABLED_ACCOUNT'

function needsRealm(principal: string, realms: readonly string[]): TypeError {
  const names = realms.map((name) => quote(name)).join(' and ')
  return new TypeError(`${quote(principal)} may be an account of the realms ${names}. Say which, with { realm }`)
}
