import type { AuthenticationInfo, KnownAccount } from '../authc/contracts.js'
import { AuthenticationError, ConfigurationError, DisabledAccountError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { isTransparentRealm, type TextConfigurationRealm } from '../realms/text-realm.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import type { AccountIds, RealmPrincipal } from '../support/principals.js'
import * as hooks from '../support/realm-hooks.js'
import { didYouMean, quote } from '../support/text.js'
import { type AccountRef, belongsTo, type FoundAccount, NO_REALM } from './account.js'
import { askRealm } from './ask-realm.js'
import { Probes } from './probes.js'

/** What the realms say of an account when no password is shown. An outage is an UnavailableError. */
export class AccountLookup {
  readonly probes: Probes
  readonly #realms: ReadonlyMap<string, Realm>
  /** Realms that are asked about the account on every request, because that costs nothing. */
  readonly #inMemory = new Map<string, TextConfigurationRealm>()

  constructor(
    readonly realms: readonly Realm[],
    private readonly timeoutMillis: number,
    private readonly log: Log,
  ) {
    this.probes = new Probes(timeoutMillis, log)
    this.#realms = new Map(realms.map((realm) => [realm.name, realm]))
    for (const realm of realms) {
      if (isTransparentRealm(realm)) this.#inMemory.set(realm.name, realm)
    }
  }

  get realmNames(): string[] {
    return [...this.#realms.keys()]
  }

  /** Throws ConfigurationError for a name that no realm has. */
  realm(name: string): Realm {
    const realm = this.#realms.get(name)
    if (realm) return realm
    throw new ConfigurationError(`there is no realm ${quote(name)}.${didYouMean(name, this.#realms.keys())}`)
  }

  findRealm(name: string): Realm | undefined {
    return this.#realms.get(name)
  }

  /** Whether a login's user is from before one of its realms had ids, and is to take one. */
  lacksId({
    principals,
    accounts,
  }: {
    principals: readonly RealmPrincipal[]
    accounts?: AccountIds | undefined
  }): boolean {
    return principals.some(
      ([name]) =>
        this.#realms.get(name)?.[hooks.givesIds] && accounts?.find(({ realm }) => realm === name)?.id === undefined,
    )
  }

  /** As far as that is known without asking. `foreign`: from a realm that this configuration does not have. */
  presenceOf(entries: readonly RealmPrincipal[]): 'present' | 'removed' | 'foreign' {
    for (const [realm, principal] of entries) {
      if (realm !== NO_REALM && !this.#realms.has(realm)) return 'foreign'
      if (this.#inMemory.get(realm)?.book.isOpen(principal) === false) return 'removed'
    }
    return 'present'
  }

  /** The account of exactly this stored name. Without a yes from the realm, an AuthenticationError. */
  async getOpen(realm: Realm, principal: string): Promise<FoundAccount> {
    const label = `realm ${quote(realm.name)}`
    if (!realm.hasAccount) throw new AuthenticationError(`${label} has no hasAccount(), so it needs a password`)
    const answer = await this.#hasAccount(realm, principal)
    const known = answer === true ? ((await this.describe(realm, principal)) ?? { principal }) : undefined
    if (known?.principal === principal) return { ...known, realm: realm.name, isOpen: true }
    throw answer instanceof Error ? answer : new DisabledAccountError(`${label} has no such account, or it is closed`)
  }

  /** All that a realm says of an open account without a password. Nothing, too, from one that cannot be asked. */
  async describe(realm: Realm, principal: string): Promise<KnownAccount | undefined> {
    return (await this.ask(realm, () => realm[hooks.describeAccount]?.(principal))) ?? this.#lookUp(realm, principal)
  }

  /** What a password would be compared with, past the caches. An error is the realm's refusal. */
  async storedPassword(realm: Realm, principal: string): Promise<AuthenticationInfo | AuthenticationError | undefined> {
    const known = await this.ask(realm, () => realm[hooks.describeAccount]?.(principal))
    return known ?? this.probes.fetch(realm, principal)
  }

  /** The account of exactly this stored name, open or not. */
  async get(realm: Realm, principal: string): Promise<FoundAccount | undefined> {
    const account = await this.#spelt(realm, principal)
    return account?.principal === principal ? account : undefined
  }

  /** Every account whose stored name this is, or is a spelling of, in the realms that can say. */
  async named(name: string): Promise<FoundAccount[]> {
    const found = await Promise.all(this.realms.map((realm) => this.#spelt(realm, name)))
    return found.filter((account) => account !== undefined)
  }

  /** For a name that the application or a provider gives. The name itself, if the realm cannot show another. */
  async storedName(realm: Realm, name: string): Promise<string> {
    return (await this.#lookUp(realm, name))?.principal ?? name
  }

  /** A directory knows one account by several names, such as `CORP\\ann`. This gives the stored ones that differ. */
  async storedNamesFor(name: string, only?: string): Promise<RealmPrincipal[]> {
    const directories = this.realms.filter((realm) => realm[hooks.isDirectory] && (only ?? realm.name) === realm.name)
    const asking = directories.map(async (realm) => [realm.name, await this.storedName(realm, name)] as const)
    return (await Promise.all(asking)).filter(([, principal]) => principal !== name)
  }

  /** Adds the id that the account has now, if `account` came without one. */
  async withId(account: AccountRef): Promise<AccountRef> {
    const realm = this.#realms.get(account.realm)
    if (account.id !== undefined || !realm?.[hooks.givesIds]) return account
    const known = await this.#lookUp(realm, account.principal)
    return { ...account, id: known?.principal === account.principal ? known.id : undefined }
  }

  /** Whether the name is still that of the account with this id. */
  async hasId(account: AccountRef): Promise<boolean> {
    const realm = this.realm(account.realm)
    const known = realm[hooks.givesIds] ? await this.#lookUp(realm, account.principal) : { id: undefined }
    return known !== undefined && belongsTo({ ...account, id: known.id }, account.id, 'a login', this.log)
  }

  /** A realm that cannot say is no obstacle. */
  async mayLogIn(realm: Realm, principal: string): Promise<boolean> {
    return !realm.hasAccount || (await this.#hasAccount(realm, principal)) === true
  }

  /** For a login that exists. A subclass of ours that checks passwords itself makes `hasAccount` say no to everybody. */
  async mayStayLoggedIn(realm: Realm, principal: string): Promise<boolean> {
    if (await this.mayLogIn(realm, principal)) return true
    return (await this.ask(realm, () => realm[hooks.wantsPassword]?.(principal))) === true
  }

  /** Runs a call to a realm under the time limit. Whatever is no AuthenticationError is an outage. */
  ask<Answer>(realm: Realm, call: () => Awaitable<Answer>): Promise<Answer> {
    return askRealm(realm, this.timeoutMillis, call)
  }

  async #spelt(realm: Realm, name: string): Promise<FoundAccount | undefined> {
    const found = await this.#lookUp(realm, name)
    const known = found ?? { principal: name }
    const answer = await this.#hasAccount(realm, known.principal)
    return found || answer ? { ...known, realm: realm.name, isOpen: answer === true } : undefined
  }

  #lookUp(realm: Realm, name: string): Promise<KnownAccount | undefined> {
    return this.ask(realm, () => realm[hooks.lookUpAccount]?.(name))
  }

  /** An error is the realm's reason for its no. */
  async #hasAccount(realm: Realm, principal: string): Promise<boolean | AuthenticationError> {
    try {
      return (await this.ask(realm, () => realm.hasAccount?.(principal))) === true
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      return error.code === 'ERR_SHIRO_UNKNOWN_ACCOUNT' ? false : error
    }
  }
}
