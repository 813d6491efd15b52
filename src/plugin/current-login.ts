import type { AccountRef } from '../accounts/account.js'
import type { Enrolment } from '../accounts/second-factors.js'
import type { ProvedFactor } from '../authc/contracts.js'
import { AuthenticationError, UnauthorizedError } from '../errors.js'
import {
  type ActiveLogin,
  accountsOf,
  activeLoginOf,
  displayNameOf,
  firstAccountOf,
  type Login,
  withMarks,
} from '../login/login.js'
import { StoredNameToken } from '../realms/sql/stored-name-token.js'
import type { CheckedPassword } from '../subject/checked-password.js'
import { StoredPassword } from '../subject/passwords.js'
import type { Json } from '../support/json.js'
import type { Exchange } from '../web/exchange.js'
import { renewCookies } from '../web/sessions/renew-cookies.js'

/** @internal Why this request's login may not manage its account, if it may not. */
export function whyNotOwnLogin({ subject, carrier, trace }: Exchange): string | undefined {
  if (subject.isRunAs()) return 'An account cannot be managed by somebody who acts as its user.'
  if (subject.identity.login?.limits) return 'An account is not managed by a login that has only some of its rights.'
  // The user whom `explain` assumes has no session.
  if (carrier.isSessionLogin || trace?.dry) return undefined
  return 'An account is managed from a session that began with a login, and not with a header or a token.'
}

/**
 * The login of a request, which under run-as is the actor's. What changes something rejects, unless the user has
 * logged in as themselves in this session.
 */
export class CurrentLogin {
  readonly id: string
  /** That of the first realm which accepted it. */
  readonly account: AccountRef
  /** One for each realm that accepted it. */
  readonly accounts: readonly AccountRef[]
  readonly displayName: string
  readonly factors: readonly ProvedFactor[]
  readonly #exchange: Exchange
  #login: Login
  #enrolment: Promise<Enrolment | undefined> | undefined

  /** @internal */
  constructor(exchange: Exchange, login: Login) {
    this.id = login.id
    this.account = firstAccountOf(login)
    this.accounts = accountsOf(login)
    this.displayName = displayNameOf(login)
    this.factors = login.factors
    this.#exchange = exchange
    this.#login = login
  }

  /** What that realm gave as `loginDetails.realmData`. */
  realmData(realm: string): Json | undefined {
    return this.#login.realmData?.find(([name]) => name === realm)?.[1]
  }

  /** The account whose second factors count for it, if it has any. */
  enrolment(): Promise<Enrolment | undefined> {
    this.#enrolment ??= this.#exchange.site.services.admission.enrolmentsOf(this.#login).then(([first]) => first)
    return this.#enrolment
  }

  /** Rejects if it has ended. The core asks before a handler runs; ask again before a write that follows a long wait. */
  confirm(): Promise<void> {
    return this.#exchange.carrier.logins.confirm(this.#login)
  }

  /** The logins of its account in this application, the oldest first. */
  async list(): Promise<ActiveLogin[]> {
    const { carrier, site } = this.#own
    const { realm, principal } = this.account
    const listed = await carrier.logins.list(principal, { realm, slot: carrier.slot })
    // A list may lose an entry, but this login is plainly alive.
    if (listed.some(({ id }) => id === this.id)) return listed
    return [...listed, activeLoginOf(this.#login, Date.now(), site.services.manager.sessionManager.absoluteTimeout)]
  }

  /** Ends another one of `list()`, and says whether there was one. */
  async end(id: string): Promise<boolean> {
    const { carrier, subject } = this.#own
    const { realm, principal } = this.account
    if (!(await carrier.logins.endListed(principal, id, { realm, slot: carrier.slot }))) return false
    subject.announce('revoke', { principal, realm, ended: id, by: principal })
    return true
  }

  /** Ends the account's other logins, and every copy of this one's cookies. */
  async endOthers(): Promise<void> {
    const { carrier, site } = this.#own
    const { realm, principal } = this.account
    await site.services.revoking({ principal, except: this.id, realm }, async () => {
      const marks = await carrier.logins.revoker.revokeOthers(this.#login)
      this.#login = await renewCookies(carrier, withMarks(this.#login, marks))
    })
  }

  /**
   * For a factor that the user has just enrolled, and so proved. The first ends their remembered logins. The factor is
   * stored by then, so a failure here is only logged.
   */
  async addFactor(kind: string, { isFirst }: { isFirst: boolean }): Promise<void> {
    const { subject, site } = this.#own
    const failed = (error: unknown) => site.services.log.failure('after a second factor was added', error)
    await subject.addFactor(kind).catch(failed)
    this.#login = subject.identity.login ?? this.#login
    if (isFirst) await this.#endRemembered().catch(failed)
  }

  /**
   * Stores the password, and ends the account's other logins. It rejects with an AuthenticationError if `present` is
   * wrong, and says no if another change came first.
   */
  async changePassword(present: string, password: CheckedPassword): Promise<boolean> {
    const { carrier, site } = this.#own
    const read = () => StoredPassword.of(site.services, this.account)
    const before = await read()
    await site.services.latest.forget(this.account.principal)
    await this.#checkPassword(present)
    const stored = await read()
    if (!before || !stored) return false
    // Either the check has upgraded the hash, or somebody else has set a password.
    if (!stored.isSameAs(before)) await this.#checkPassword(present)
    return stored.change(password, {
      id: this.id,
      confirm: () => this.confirm(),
      // A copy of this browser's cookies may be why the password is changed.
      renew: async (marks) => {
        const provisional = this.#login.provisional?.filter(([realm]) => realm !== this.account.realm)
        this.#login = await renewCookies(carrier, { ...withMarks(this.#login, marks), provisional })
        await this.confirm()
      },
    })
  }

  /** As at a login: a guess counts against the retry limit, and one AuthenticationError serves every cause. */
  async #checkPassword(password: string): Promise<void> {
    const { site, subject, carrier } = this.#own
    const { realm, principal } = this.account
    const { client } = carrier
    const token = new StoredNameToken(principal, password)
    try {
      const [accepted] = await site.services.authentication.authenticate(token, { realm, host: client?.host, client })
      if (accepted?.account.principal !== principal) throw new AuthenticationError("the password is another account's")
    } catch (error) {
      if (error instanceof AuthenticationError)
        subject.announce('loginFailure', { principal, token, error, way: 'password-change' })
      throw error
    } finally {
      token.clear()
    }
  }

  get #own(): Exchange {
    const reason = whyNotOwnLogin(this.#exchange)
    if (reason) throw new UnauthorizedError(reason)
    return this.#exchange
  }

  /** An older token is refused when it comes, but may have made a session already. */
  async #endRemembered(): Promise<void> {
    const { registry } = this.#exchange.carrier.logins
    const { realm, principal } = this.account
    for (const { login, until } of await registry.list(principal, { realm })) {
      if (login.token !== undefined && login.id !== this.id) await registry.end(login, until - Date.now())
    }
    await registry.tokens.destroy(this.#login.token)
  }
}
