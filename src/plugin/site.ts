import { type AccountRef, belongsTo, NO_REALM } from '../accounts/account.js'
import { type AddressHolder, holdersOfAddress } from '../accounts/addresses.js'
import type { AccountSpace } from '../accounts/space.js'
import { AuthenticationError, ConfigurationError } from '../errors.js'
import type { SecurityEvents } from '../subject/events.js'
import type { PageSettings } from '../subject/page-settings.js'
import { StoredPassword } from '../subject/passwords.js'
import type { SecurityManager } from '../subject/security-manager.js'
import type { SecurityServices } from '../subject/services.js'
import type { PluginLog } from '../support/log.js'
import { isDirectory } from '../support/realm-hooks.js'
import type { Site } from '../web/site.js'
import { belowLogin, pathBelow, publicUrlOf } from '../web/urls.js'
import { checkedAccount } from './check-account.js'

/** What a plug-in may ask of accounts, beside `securityManager.accounts`. An outage is an UnavailableError. */
export class PluginAccounts {
  /** For what a plug-in keeps in its `store()`: which entries are about this application's people. */
  readonly space: AccountSpace
  readonly #services: SecurityServices

  /** @internal */
  constructor(services: SecurityServices) {
    this.space = services.space
    this.#services = services
  }

  /** Whether this configuration can have accounts of such a realm. The application's vouching counts as one. */
  knowsRealm(name: string): boolean {
    return name === NO_REALM || this.#services.lookup.findRealm(name) !== undefined
  }

  /** Adds the id that the account has now, if it came without one. */
  async withId(account: AccountRef): Promise<AccountRef> {
    return this.#services.lookup.withId(checkedAccount(account))
  }

  /** Whether what was kept with `keptId` is this account's. `what` names it in the log, such as "a key". */
  owns(account: AccountRef, keptId: string | undefined, what: string): boolean {
    return belongsTo(checkedAccount(account), keptId, what, this.#services.log)
  }

  /** One for each realm that knows the address. */
  withAddress(email: string): Promise<AddressHolder[]> {
    return holdersOfAddress(this.#services.lookup, email)
  }

  /** Whether the account may be able to log in by a password. */
  async hasPassword(account: AccountRef): Promise<boolean> {
    const { realm: name, principal } = checkedAccount(account)
    const { lookup } = this.#services
    const realm = lookup.realm(name)
    if (realm[isDirectory]) return true
    const answer = await lookup.storedPassword(realm, principal)
    return answer instanceof AuthenticationError || answer?.verified === true || Boolean(answer?.credentials?.length)
  }

  /** Nothing if the account is closed, or its realm cannot store a password. Give `email` if that has led to it. */
  async passwordOf(account: AccountRef, email?: string): Promise<StoredPassword | undefined> {
    return StoredPassword.of(this.#services, checkedAccount(account), email)
  }
}

/** One configuration, as a plug-in sees it. Its URLs are relative to the mount. */
export class PluginSite {
  readonly securityManager: SecurityManager
  readonly pages: PageSettings
  readonly accounts: PluginAccounts
  readonly log: PluginLog
  readonly loginUrl: string
  /** A path at which a POST logs out, if a rule has one. */
  readonly logoutUrl: string | undefined
  /** The option of that name: the application wants to show refusals itself. */
  readonly failWithError: boolean
  readonly #site: Site

  /** @internal */
  constructor(site: Site) {
    const { services } = site
    this.securityManager = services.manager
    this.pages = services.manager.pages
    this.accounts = new PluginAccounts(services)
    this.log = services.log
    this.loginUrl = site.loginUrl
    this.logoutUrl = site.logoutUrl
    this.failWithError = site.failWithError
    this.#site = site
  }

  /** Whether any realm does. */
  get takesPasswords(): boolean {
    return this.#site.takesPasswords
  }

  belowLogin(path: string): string {
    return belowLogin(this.#site, path)
  }

  /** For requests. While plug-ins are set up, it is not yet known whether there is an account page. */
  belowAccount(path: string): string {
    const url = this.#site.plugins.accountUrl
    if (url === undefined) throw new ConfigurationError('there is no account page. Add "/account/** = authc, account".')
    return pathBelow(url, path)
  }

  /** For a link that leaves the browser, which must never be made from `Host`. It needs `publicUrl`. */
  publicUrlOf(url: string): string {
    return publicUrlOf(this.#site, url)
  }

  /** Sends an event of the SecurityManager, with what the present request adds. */
  announce<Name extends keyof SecurityEvents>(name: Name, event: SecurityEvents[Name][0]): void {
    this.#site.services.lasting.announce(name, event)
  }
}
