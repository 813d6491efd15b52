import type { AuthenticationToken } from '../../authc/tokens.js'
import { type AuthenticationError, DisabledSessionError, UnauthenticatedError } from '../../errors.js'
import { isSameUser, type Login } from '../../login/login.js'
import type { Candidate, LoginService } from '../../login/login-service.js'
import type { PendingLogin } from '../../login/pending-login.js'
import type { Session } from '../../session/session.js'
import { isStoreOutage } from '../../session/timed-store.js'
import type { Client, LoginCarrier, UserRow } from '../../subject/carrier.js'
import type { Subject } from '../../subject/subject.js'
import { type Awaitable, andThen, isPending } from '../../support/awaitable.js'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { attachSession } from './attach.js'
import { isEmpty, type SessionRequest } from './express-session.js'
import { OwnSession } from './own-session.js'
import { RequestClient } from './request-client.js'
import { creationIsOff, type RequestSession } from './request-session.js'
import { RequestUser } from './request-user.js'
import { SessionSlot } from './session-slot.js'
import { VisitorLogins } from './visitor-logins.js'

/** Decides whether a request's login is kept in cookies, and counts for this request alone if it is not. */
export class CookieCarrier implements LoginCarrier {
  /** Nothing for a request that is only explained, or whose `req.session` is of another kind. */
  session: RequestSession | undefined
  slot = 'shiro'
  /** The way of a header that has been accepted. A token that works once must not be judged twice. */
  acceptedHeader: string | undefined
  user: UserRow | undefined
  #refused: unknown
  #outer: CookieCarrier | undefined
  #cookiesPossible = true
  /** This application's part of the session. Nothing while the request has neither brought a cookie nor logged in. */
  #sessionSlot: SessionSlot | undefined
  #visitor: VisitorLogins | undefined
  #client: Client | undefined

  constructor(readonly exchange: Exchange) {}

  get logins(): LoginService {
    const { services } = this.exchange.site
    return this.session ? services.loginsIn(this.session.records.store.store) : services.logins
  }

  get client(): Client {
    this.#client ??= new RequestClient(this.exchange)
    return this.#client
  }

  get pending(): PendingLogin | undefined {
    return this.#sessionSlot?.pending
  }

  /** Whether the Subject's login is the session's, and was not made by a header. */
  get isSessionLogin(): boolean {
    const held = this.#sessionSlot?.held
    return held?.via === 'login' && held.login === this.exchange.subject.identity.login
  }

  /** `outer` is that of another configuration which the request has passed. Its session is shared, its login is not. */
  attach(outer: CookieCarrier | undefined, upgrade: boolean): void {
    const { res, site } = this.exchange
    const { sessionIdCookieEnabled, sessionListeners } = site.services.manager.sessionManager
    const { loadUser } = site.services.lasting
    if (loadUser) this.loadUserWith(loadUser)
    try {
      this.session = outer?.session ?? this.#findSession()
    } catch (error) {
      this.#refused = error
      return
    }
    this.#outer = outer
    if (outer && !this.session.outage) site.services.lasting.store = this.session.records.store.store
    this.#cookiesPossible = !upgrade && sessionIdCookieEnabled
    if (sessionListeners.length > 0) res.once('finish', () => this.session?.announceStart())
  }

  loadUserWith(loadUser: (subject: Subject) => unknown): void {
    this.user = new RequestUser(this.exchange, loadUser, (login) => this.endIfOwn(login))
  }

  checkSession(): void {
    if (this.#refused) throw this.#refused
  }

  /** Finds out who the visitor is. If the store fails, they count as anonymous until something needs to know. */
  load(): Awaitable<void> {
    const session = this.#session
    this.#findSlot()
    if (this.exchange.headers.cookie === undefined) return this.#loaded(session)
    try {
      const identifying = this.#identify(session)
      if (isPending(identifying)) {
        return identifying.then(
          () => this.#loaded(session),
          (error) => this.#notLoaded(session, error),
        )
      }
    } catch (error) {
      return this.#notLoaded(session, error)
    }
    return this.#loaded(session)
  }

  /** Once the chain has passed, it is known whether a remembered visitor may have a session. */
  admitted(): Awaitable<undefined> {
    const visitor = this.#visitor
    if (!visitor?.remembered || this.#sessionSlot?.held || !this.#keepsLogins) return undefined
    if (visitor.remembered.login !== this.exchange.subject.identity.login) return undefined
    return visitor.giveSessionTo(visitor.remembered).then(
      () => void this.exchange.markPrivate(),
      (error) => void this.exchange.site.services.log.failure('a remembered visitor got no session', error),
    )
  }

  begin(candidate: Candidate): Awaitable<Login> {
    const { login, fromHeader, stateless } = candidate
    if (this.#visitor && (stateless || fromHeader)) this.#visitor.remembered = undefined
    if (stateless || (fromHeader && !(this.#keepsLogins && this.#session.mayBeCreated))) return login
    if (login.way === 'bearer' && !candidate.wantsSession) this.#warnOfSession(login)
    const held = fromHeader ? this.#sessionSlot?.held : undefined
    const isPresent = held && held.via !== 'remembered' && held.login === this.exchange.subject.identity.login
    if (!isPresent || !sameJson(held.login.principals, login.principals) || !isSameUser(held.login, login))
      return this.#store(candidate)
    // The session stays as it is. What a token brings counts for this request.
    return bringsNothing(held.login) && bringsNothing(login) && sameJson(held.login.attributes, login.attributes)
      ? held.login
      : login
  }

  async update(login: Login): Promise<void> {
    if (this.#sessionSlot?.held?.login.id !== login.id) {
      throw new DisabledSessionError('this login counts for one request only, so it cannot be changed')
    }
    if (await this.logins.registry.revocations.hasEnded(login)) throw new UnauthenticatedError('this login has ended')
    await this.#visitorLogins.update(login)
    this.exchange.markPrivate()
  }

  async holdPending(pending: PendingLogin): Promise<void> {
    if (!this.#keepsLogins) return
    await this.#visitorLogins.holdPending(pending)
    this.exchange.markPrivate()
  }

  async loginFailed(token: AuthenticationToken, error: AuthenticationError): Promise<void> {
    const { log } = this.exchange.site.services
    await this.#knownVisitor?.loginFailed(token, error).catch((failure) => log.failure('unavailable', failure))
  }

  async logout(): Promise<void> {
    await this.#visitorLogins.logout()
    this.exchange.forgetSavedRequest()
  }

  async endIfOwn(login: Login): Promise<void> {
    await this.#knownVisitor?.endIfOwn(login)
  }

  async rememberedLogin(): Promise<Login | undefined> {
    return this.#knownVisitor?.rememberedLogin()
  }

  async nextTokenOf(login: Login): ReturnType<VisitorLogins['nextTokenOf']> {
    return this.#knownVisitor?.nextTokenOf(login)
  }

  getSession(create: boolean): Session | undefined {
    const session = this.#session
    if (session.stored || (session.mayBeWritten && !isEmpty(session.data))) return session.view()
    if (!create) return undefined
    if (!session.mayBeWritten) throw creationIsOff()
    if (session.outage) throw session.outage
    // express-session stores only what has been written to.
    session.open()[this.slot] = { v: 1 }
    session.announceStart()
    return session.view()
  }

  get #session(): RequestSession {
    if (this.session) return this.session
    throw this.#refused
  }

  get #visitorLogins(): VisitorLogins {
    this.#visitor ??= new VisitorLogins(
      this.exchange,
      this.#session,
      this.logins,
      this.#slotInSession,
      this.#outer !== undefined,
    )
    return this.#visitor
  }

  /** Nothing for a request that can have no login in a cookie. */
  get #knownVisitor(): VisitorLogins | undefined {
    return this.#sessionSlot && this.#visitorLogins
  }

  get #slotInSession(): SessionSlot {
    this.#sessionSlot ??= new SessionSlot(this.slot, this.#session, this.logins, this.exchange.site.services)
    return this.#sessionSlot
  }

  get #keepsLogins(): boolean {
    const { stored, mayBeWritten } = this.#session
    const { sessionStorageEnabled } = this.exchange.site.services.manager.subjectDAO.sessionStorageEvaluator
    return this.#cookiesPossible && (stored !== undefined || (mayBeWritten && sessionStorageEnabled))
  }

  #findSession(): RequestSession {
    const { exchange } = this
    const req: SessionRequest = exchange.req
    const { ownSessions, services } = exchange.site
    const isOurs = ownSessions && req.session === undefined && !services.lasting.hasApplicationSession
    return isOurs ? new OwnSession(exchange, ownSessions) : attachSession(exchange)
  }

  /** Makes the Subject whoever the cookies say. Behind another `shiro()`, that one has read the session. */
  #identify(session: RequestSession): Awaitable<void> {
    const slot = this.#slotInSession
    if (session.outage) throw session.outage
    if (this.#outer) return this.#resume(slot)
    const ids = session.idsInCookies()
    if (ids.length <= 1) return andThen(session.read(ids[0]), () => this.#resume(slot))
    return this.#visitorLogins.chooseSession(ids).then((isChosen) => (isChosen ? this.#resume(slot) : undefined))
  }

  #resume(slot: SessionSlot): Awaitable<void> {
    return andThen(slot.resume(this.#outer !== undefined), (held) => {
      if (!held) return this.#visitorLogins.recall()
      this.#session.whenStarted(() => this.#visitorLogins.watchSession())
      return this.exchange.subject.identity.adopt(held.login, held.via !== 'remembered')
    })
  }

  #warnOfSession({ principals }: Login): void {
    const problem = `realm ${quote(principals[0]?.[0] ?? '')} lets a Bearer header begin a session, which outlives its token`
    const fix = 'Have it answer with loginDetails: { stateless: true }, or with stateless: false if that is meant'
    this.exchange.site.services.log.warnOnce('bearer-session', `${problem}. ${fix}.`)
  }

  #loaded(session: RequestSession): void {
    if (!this.#cookiesPossible) session.forbidCreation()
    if (session.stored && session.isEager) session.start()
  }

  #notLoaded(session: RequestSession, error: unknown): void {
    const { subject, site } = this.exchange
    subject.identity.outage = error
    if (isStoreOutage(error)) session.fail(error)
    site.services.log.failure('unavailable', error)
    this.#loaded(session)
  }

  /** A login counts only in its own application: the one with its `applicationId`, else the one at its mount. */
  #findSlot(): void {
    const { site, mount } = this.exchange
    const { manager, lasting } = site.services
    const scope = manager.applicationId || mount.toLowerCase()
    let slot = scope === '' ? 'shiro' : `shiro:${scope}`
    for (let outer = this.#outer; outer; outer = outer.#outer) if (slot === outer.slot) slot += ':inner'
    this.slot = slot
    if (lasting.onlySlot !== slot) lasting.onlySlot = lasting.onlySlot === undefined ? slot : null
  }

  async #store(candidate: Candidate): Promise<Login> {
    const visitor = this.#visitorLogins
    const inSession = this.#keepsLogins
    const withToken = candidate.rememberMe && this.#cookiesPossible
    const login = inSession || withToken ? await visitor.store(candidate, inSession, withToken) : candidate.login
    if (inSession) this.exchange.markPrivate()
    else if (!withToken) await visitor.dropToken()
    if (this.#cookiesPossible && !candidate.fromHeader) this.exchange.forgetSavedRequest()
    visitor.remembered = undefined
    return login
  }
}

const sameJson = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b)
const bringsNothing = ({ grants, limits, expiresAt }: Login) => !grants && !limits && expiresAt === undefined
