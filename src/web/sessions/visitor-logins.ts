import { ownerOf } from '../../authc/attempt-gate.js'
import type { AuthenticationToken } from '../../authc/tokens.js'
import { type AuthenticationError, ExcessiveAttemptsError } from '../../errors.js'
import type { Login } from '../../login/login.js'
import type { Candidate, LoginService } from '../../login/login-service.js'
import type { PendingLogin } from '../../login/pending-login.js'
import type { TokenRecord } from '../../login/stored-login.js'
import { isStoreOutage } from '../../session/timed-store.js'
import type { Awaitable } from '../../support/awaitable.js'
import type { Principals } from '../../support/principals.js'
import type { Exchange } from '../exchange.js'
import { chooseAmong, type DuplicateCookies } from './duplicate-cookies.js'
import { RememberMe } from './remember-me.js'
import type { RequestSession } from './request-session.js'
import type { SessionSlot } from './session-slot.js'
import { SessionWatch } from './session-watch.js'
import { supersede } from './superseded.js'

/** Begins, changes and ends the logins that one browser has, in its session and in its remember-me cookie. */
export class VisitorLogins {
  /** A token that counts, and has no session yet. */
  remembered: TokenRecord | undefined
  #cookie: RememberMe | undefined
  #duplicates: DuplicateCookies | undefined
  #watch: SessionWatch | undefined
  #sessionIsGone = false

  constructor(
    private readonly exchange: Exchange,
    private readonly session: RequestSession,
    private readonly logins: LoginService,
    private readonly slot: SessionSlot,
    private readonly nested: boolean,
  ) {}

  /** For a request with duplicate session cookies. Says whether one of them may be used. */
  async chooseSession(ids: readonly string[]): Promise<boolean> {
    this.#duplicates = await chooseAmong(ids, this.session, this.slot)
    return !this.#duplicates.conflict
  }

  /** For a request whose session holds no login. Makes the Subject whoever the remember-me cookie says. */
  recall(): Awaitable<void> {
    return this.#rememberMe.isOffered ? this.#recall() : undefined
  }

  async rememberedLogin(): Promise<Login | undefined> {
    return (this.remembered ?? (await this.#rememberMe.recall()))?.login
  }

  async giveSessionTo({ login, until: tokenUntil }: TokenRecord): Promise<void> {
    const { logins, exchange } = this
    await this.slot.establish(login, { via: 'remembered' }, (held, place) =>
      logins.registry.enter({ ...logins.life.entryFor(held, place, held.at), tokenUntil }),
    )
    this.watchSession().suspendSavingOnceEnded(logins)
    const principals = exchange.subject.principals as Principals
    exchange.subject.announce('remembered', { principal: principals.primary, principals })
  }

  /** Stores a login in place of the browser's others. */
  async store(candidate: Candidate, inSession: boolean, withToken: boolean): Promise<Login> {
    const { session, logins, slot } = this
    if (session.outage) throw session.outage
    const begun = await this.#guarded(() => candidate.begin())
    const token = withToken ? await this.#guarded(() => this.#rememberMe.issue(begun)) : undefined
    const login = token?.record.login ?? begun
    const tokenUntil = token?.record.until
    if (inSession) {
      const via = candidate.fromHeader ? 'header' : 'login'
      await slot.establish(login, { via, vouched: candidate.vouched }, async (held, place) => {
        await this.#endAll()
        // A header's client may never return its cookie. If it does, the login lists itself.
        if (via === 'login') await logins.registry.enter({ ...logins.life.entryFor(held, place, held.at), tokenUntil })
      })
      this.watchSession()
    } else {
      await this.#guarded(async () => {
        await this.#endAll()
        if (token) await logins.registry.enter({ login, slot: slot.name, seenAt: login.at, until: 0, tokenUntil })
      })
    }
    if (token) token.deliver()
    else this.#rememberMe.clearCookie()
    return login
  }

  async update(login: Login): Promise<void> {
    if (this.session.outage) throw this.session.outage
    await this.slot.update(login)
    this.watchSession()
  }

  async holdPending(pending: PendingLogin): Promise<void> {
    if (this.session.outage) throw this.session.outage
    await this.slot.holdPending(pending)
    this.watchSession()
  }

  /** A failure ends the token, unless the retry limit counts this browser's own attempts, and it has some left. */
  async loginFailed({ principal }: AuthenticationToken, error: AuthenticationError): Promise<void> {
    const isCounted = this.exchange.site.services.manager.retryLimit.maxAttempts > 0 && principal !== undefined
    if (isCounted && !(error instanceof ExcessiveAttemptsError) && ownerOf(principal, await this.rememberedLogin()))
      return
    await this.dropToken()
  }

  /** With the token go the sessions that a copy of it has made, but not this browser's present login. */
  async dropToken(): Promise<void> {
    const { registry } = this.logins
    this.#rememberMe.clearCookie()
    this.remembered = undefined
    for (const login of await this.#rememberMe.offered()) {
      await (login.id === this.slot.held?.login.id ? registry.tokens.destroy(login.token) : this.#end(login))
    }
  }

  /** Only for a browser that has the present token. A copy of the session's cookie must not earn one. */
  async nextTokenOf({ token, marks, provisional }: Login): ReturnType<RememberMe['issue']> {
    if (token === undefined || !(await this.#rememberMe.offered()).some((login) => login.token === token)) return
    const record = await this.logins.registry.tokens.read(token)
    return record && this.#rememberMe.issue({ ...record.login, marks, provisional }, record.until)
  }

  async endIfOwn({ id }: Login): Promise<void> {
    if (this.slot.held?.login.id === id) await this.logout()
    else if (this.remembered?.login.id === id) await this.dropToken()
  }

  async logout(): Promise<void> {
    const { session, slot } = this
    const hadToken = slot.held?.login.token !== undefined
    if (this.#sessionIsGone) {
      // The application may answer without waiting.
      this.#rememberMe.clearCookie(hadToken)
      return this.#endAll(true)
    }
    if (session.outage) throw session.outage
    await this.#guarded(async () => {
      await this.#endAll()
      // A second step that is under way must not complete it.
      if (slot.pending) await this.#end(slot.pending.pending)
      await session.discard('onStop', true)
    })
    this.#rememberMe.clearCookie(hadToken)
    slot.held = this.remembered = undefined
  }

  /** From now on, the login ends if the application destroys `req.session`, or takes the login out of it. */
  watchSession(): SessionWatch {
    const abandon = () => {
      this.#sessionIsGone = true
      const ending = this.exchange.subject.logout()
      this.#sessionIsGone = false
      return ending
    }
    this.#watch ??= new SessionWatch(this.exchange, this.session, this.slot, abandon)
    this.#watch.catchDestroy(this.session.open())
    return this.#watch
  }

  get #rememberMe(): RememberMe {
    this.#cookie ??= new RememberMe(this.exchange, this.session, this.logins, this.slot.name, this.nested)
    return this.#cookie
  }

  async #recall(): Promise<void> {
    this.remembered = await this.#rememberMe.recall()
    if (this.remembered) await this.exchange.subject.identity.adopt(this.remembered.login, false)
  }

  /** Ends the login of the session and that of the cookie's token, and with them every session made from either. */
  async #endAll(letGo = false): Promise<void> {
    const { held } = this.slot
    if (letGo) this.slot.held = this.remembered = undefined
    const lifeMillis = held ? held.until - held.at : 0
    const known = [...(held ? [held.login] : []), ...(this.#duplicates?.logins ?? [])]
    const ending = Promise.all(known.map((login) => this.#end(login, lifeMillis)))
    const [, offered] = await Promise.all([ending, this.#rememberMe.offered()])
    const others = offered.filter(({ id }) => !known.some((login) => login.id === id))
    await Promise.all(others.map((login) => this.#end(login, lifeMillis)))
  }

  #end(login: Login, lifeMillis?: number): Promise<void> {
    supersede(login.id)
    return this.logins.registry.end(login, lifeMillis)
  }

  /** After a failure, express-session must not wait for the same store again before the 503 can leave. */
  async #guarded<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work()
    } catch (error) {
      if (isStoreOutage(error)) this.session.fail(error)
      throw error
    }
  }
}
