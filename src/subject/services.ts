import { setTimeout as sleep } from 'node:timers/promises'
import { type AccountRef, NO_REALM } from '../accounts/account.js'
import { Accounts } from '../accounts/accounts.js'
import { AccountLookup } from '../accounts/lookup.js'
import { SecondFactors } from '../accounts/second-factors.js'
import { AccountSpace } from '../accounts/space.js'
import type { CredentialStore } from '../accounts/store/credential-store.js'
import { guardedStore } from '../accounts/store/update-entry.js'
import { AttemptGate } from '../authc/attempt-gate.js'
import { Authentication, type AuthenticationListener } from '../authc/authenticator.js'
import { RealmLogin } from '../authc/realm-login.js'
import { AccountGone, type BroughtGrants, GrantSource } from '../authz/authorizer.js'
import { Grants, PermissionSet } from '../authz/grants.js'
import { LimitedGrants } from '../authz/limited-grants.js'
import { permission } from '../authz/permission-tag.js'
import { RedisCacheManager } from '../cache/redis-cache-manager.js'
import { ConfigurationError, UnavailableError } from '../errors.js'
import { AccountReview } from '../login/account-review.js'
import { Admission } from '../login/admission.js'
import { type Endable, type Login, principalsOf, type RevocationMark } from '../login/login.js'
import type { LoginParts } from '../login/login-parts.js'
import { LoginService } from '../login/login-service.js'
import { Prover } from '../login/prover.js'
import { RevocationKeys } from '../login/revocation-keys.js'
import { permissionsIn, rightsIn, type StoredLimit } from '../login/stored-grants.js'
import type { TextConfigurationRealm } from '../realms/text-realm.js'
import { lifeOf } from '../session/settings.js'
import type { SessionStore } from '../session/store.js'
import { TimedStore } from '../session/timed-store.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import { notify } from '../support/notify.js'
import { Principals, type RealmPrincipal } from '../support/principals.js'
import { datesInSeconds, useLog } from '../support/realm-hooks.js'
import { messageOf } from '../support/text.js'
import type { EventOf } from './events.js'
import type { LastingState } from './lasting-state.js'
import type { SecurityManager } from './security-manager.js'
import type { SecuritySettings } from './settings.js'

/** What the configuration knows beside the SecurityManager's own settings. */
export interface Surroundings {
  readonly iniRealm: TextConfigurationRealm
  /** The option `session.name`. */
  readonly sessionName: string | undefined
}

/** A SecurityManager's settings, made ready for use. */
export class SecurityServices implements LoginParts {
  readonly log: Log
  readonly application: string
  /** How long a session may go unused. */
  readonly idleMillis: number
  readonly authentication: Authentication
  /** With a time limit on every call. */
  readonly credentialStore: CredentialStore | undefined
  readonly space: AccountSpace
  readonly lookup: AccountLookup
  readonly accounts: Accounts
  readonly admission: Admission
  readonly accountReview: AccountReview
  readonly secondFactors: SecondFactors
  readonly prover: Prover
  readonly revocationKeys: RevocationKeys
  readonly #realmLogins: readonly RealmLogin[]
  readonly #sources: readonly GrantSource[]
  /** For the grants that logins bring, by the realm that gave them. */
  readonly #sourceOf: ReadonlyMap<string, GrantSource>
  readonly #loginsByStore = new WeakMap<SessionStore, LoginService>()
  readonly #unstoredLogins: LoginService

  constructor(
    readonly manager: SecurityManager,
    readonly lasting: LastingState,
    { iniRealm, sessionName }: Surroundings,
  ) {
    const { realms, cacheManager, authenticator, authorizer, retryLimit, realmTimeoutMillis: timeoutMillis } = manager
    const { log } = lasting
    const application = applicationOf(manager, sessionName)
    const space = spaceOf(manager)
    const lookup = new AccountLookup(realms, timeoutMillis, log)
    const scope = space === undefined ? application : JSON.stringify([application, space])
    const options = {
      cacheManager: cacheManager ?? undefined,
      authorizer,
      timeoutMillis,
      log,
      application: scope,
      space,
    }
    const sourceFor = (realm: { name: string }) =>
      new GrantSource(realm, { ...options, fileRoles: iniRealm.book.roles, hasId: (account) => lookup.hasId(account) })
    const ledger = cacheManager instanceof RedisCacheManager ? cacheManager.ledger() : lasting.ledger
    const isLimited = retryLimit.maxAttempts > 0 || retryLimit.maxAttemptsPerAddress > 0
    for (const realm of realms) realm[useLog]?.(log)
    this.log = log
    this.application = application
    this.idleMillis = lifeOf(manager.sessionManager.globalSessionTimeout)
    this.#realmLogins = realms.map((realm) => new RealmLogin(realm, options))
    this.#sourceOf = new Map([...realms, { name: NO_REALM }].map((realm) => [realm.name, sourceFor(realm)]))
    this.#sources = [...this.#sourceOf.values()].slice(0, -1)
    const gate = isLimited ? new AttemptGate(retryLimit, ledger, realms, options) : undefined
    this.authentication = new Authentication(authenticator, this.#realmLogins, gate)
    this.credentialStore = manager.credentialStore ? guardedStore(manager.credentialStore, timeoutMillis) : undefined
    const withoutId = applicationOf({ applicationId: undefined, sessionManager: manager.sessionManager }, sessionName)
    this.space = new AccountSpace(space, { application, withoutId }, this.credentialStore, log)
    this.lookup = lookup
    this.secondFactors = new SecondFactors(manager.factors, lookup, timeoutMillis)
    this.accounts = new Accounts(this)
    this.admission = new Admission(this)
    this.accountReview = new AccountReview(this)
    this.prover = new Prover(this)
    this.revocationKeys = new RevocationKeys(lookup, application, space)
    this.#unstoredLogins = new LoginService(this, undefined)
  }

  get latest(): SecurityServices {
    return this.lasting.current ?? this
  }

  /** For the store that requests use. */
  get logins(): LoginService {
    const { store } = this.lasting
    return store ? this.loginsIn(store) : this.#unstoredLogins
  }

  loginsIn(store: SessionStore): LoginService {
    let logins = this.#loginsByStore.get(store)
    if (!logins) {
      const { storeTimeoutMillis } = this.manager.sessionManager
      logins = new LoginService(this, new TimedStore(store, storeTimeoutMillis, this.log))
      this.#loginsByStore.set(store, logins)
    }
    return logins
  }

  presenceOf({ principals, space }: Pick<Endable, 'principals' | 'space'>): 'present' | 'removed' | 'foreign' {
    return space && space !== this.space.name ? 'foreign' : this.lookup.presenceOf(principals)
  }

  /** What the realms give a user and what their login brought, within that login's limits. */
  grantsOf(principals: Principals, login?: Pick<Login, 'grants' | 'limits'>): Awaitable<Grants> {
    const bySource = login?.grants?.flatMap(([realm, grants]): BroughtGrants[] => {
      const source = this.#sourceOf.get(realm)
      return source ? [[source, rightsIn(grants)]] : []
    })
    const loading = GrantSource.loadAll(this.#sources, principals, bySource)
    const limits = login?.limits
    if (!limits) return loading
    return andThen(loading, (all) =>
      limits.reduce((held, limit) => new LimitedGrants(held, this.#listedIn(limit)), all),
    )
  }

  mayRunAs(login: Login, principal: string): Awaitable<boolean> {
    const needed = permission`shiro:runas:${principal}`
    return attempt(
      () => andThen(this.grantsOf(principalsOf(login), login), (held) => held.permits(needed)),
      (error) => (error instanceof AccountGone ? false : Promise.reject(error)),
    )
  }

  isLocked({ realm, principal }: AccountRef): Promise<boolean> {
    return this.authentication.isLocked(principal, { realm: this.lookup.realm(realm), account: { principal } })
  }

  async unlock({ realm: name, principal }: AccountRef): Promise<void> {
    const realm = this.lookup.findRealm(name)
    if (realm) await this.authentication.unlock(principal, { realm, account: { principal } })
  }

  /** Without a principal, everybody. */
  async forget(principal?: string): Promise<void> {
    // Every cache is tried, whichever fails.
    const results = await Promise.allSettled(
      [...this.#sources, ...this.#realmLogins].map((one) => one.forget(principal)),
    )
    const cause = results.find((result) => result.status === 'rejected')?.reason
    if (cause) throw new UnavailableError(`a cache could not be cleared: ${messageOf(cause)}`, { cause })
  }

  /** Without a principal, everybody. */
  async revoke(principal?: string, options: { except?: string; realm?: string } = {}): Promise<void> {
    const { registry, revoker } = this.latest.logins
    await this.revoking({ principal, ...options }, () =>
      principal === undefined ? registry.revocations.revokeAll() : revoker.revoke(principal, options),
    )
  }

  /** Clears the caches, has `revoke` end logins, and announces that. */
  async revoking(event: EventOf<'revoke'>, revoke: () => Promise<void>): Promise<void> {
    const { lasting, latest } = this
    // First, so that no login after the revocation can use a cached old password.
    const [clearing] = await Promise.allSettled([latest.forget(event.principal)])
    await revoke()
    lasting.announce('revoke', { ...event, by: lasting.presentSubject?.principal })
    // A token from the same second counts as earlier, and one that is issued once we have resolved must not.
    if (latest.manager.realms.some((realm) => realm[datesInSeconds])) await sleep(1002 - (Date.now() % 1000))
    if (clearing.status === 'rejected') throw clearing.reason
  }

  /**
   * Ends the account's logins in every application, and only then has `change` made, so that no failure after it can
   * leave one alive. The login `except` lives on if it is given the marks.
   */
  async withoutLogins(
    account: AccountRef,
    change: (marks: RevocationMark[]) => Promise<unknown>,
    except?: string,
  ): Promise<void> {
    const { revoker } = this.latest.logins
    await this.latest.forget(account.principal)
    const marks = await revoker.beforeChange(account)
    try {
      await change(marks)
    } catch (error) {
      // After an outage the change may yet be made, so logins go on being provisional.
      if (!(error instanceof UnavailableError)) await this.afterChange(account, except)
      throw error
    }
    await this.afterChange(account, except)
  }

  /** The logins that began during a change are provisional, so they end even if the store fails here. */
  afterChange(account: AccountRef, except: string | undefined): Promise<void> {
    const { realm, principal } = account
    const failed = (error: unknown) => this.log.failure('after a change of an account', error)
    return this.revoking({ principal, except, realm }, () =>
      this.latest.logins.revoker.afterChange(account, except).catch(failed),
    )
  }

  tellListeners(say: (listener: AuthenticationListener) => unknown): void {
    notify(this.manager.authenticator.authenticationListeners, this.log, say)
  }

  /** Who `principal` would be after a login to every realm that has the name, or cannot say. */
  async assume(principal: string): Promise<Principals | undefined> {
    const stored = new Map(await this.lookup.storedNamesFor(principal))
    const entries = this.lookup.realmNames.map((realm): RealmPrincipal => [realm, stored.get(realm) ?? principal])
    const known = await Promise.all(
      entries.map(([realm, name]) => this.lookup.mayLogIn(this.lookup.realm(realm), name)),
    )
    return known.includes(true) ? new Principals(entries.filter((_, at) => known[at])) : undefined
  }

  /** For a test's user, who need not be in any realm. */
  async assumeOrInvent(principal: string, askRealms: boolean): Promise<Principals> {
    return (askRealms ? await this.assume(principal) : undefined) ?? new Principals([['testing', principal]])
  }

  /** A limit to a membership leaves no rights outside it. */
  #listedIn(limit: StoredLimit): Grants {
    if (limit.membership !== undefined) return Grants.none
    const resolver = this.manager.authorizer.permissionResolver ?? undefined
    const permissions = permissionsIn(limit).map((one) =>
      resolver && typeof one === 'string' ? resolver.resolvePermission(one) : one,
    )
    return Grants.of({ roles: new Set(limit.roles), sets: [new PermissionSet(permissions)], resolver })
  }
}

/** An empty value, as from a variable that is not set, must not put an application among those without a space. */
function spaceOf({ accountSpace }: SecuritySettings): string | undefined {
  if (accountSpace == null || /^[^\p{C}]{1,200}$/u.test(accountSpace)) return accountSpace ?? undefined
  throw new ConfigurationError(
    'securityManager.accountSpace is a name of 1 to 200 characters. Give one, or leave it out.',
  )
}

/** Two applications on one host have an id, or cookies of their own. */
function applicationOf(
  { applicationId, sessionManager }: Pick<SecuritySettings, 'applicationId' | 'sessionManager'>,
  sessionName: string | undefined,
): string {
  const cookie = sessionName ?? sessionManager.sessionIdCookie.name
  return applicationId ? `id:${applicationId}` : cookie ? `cookie:${cookie}` : ''
}
