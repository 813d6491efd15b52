import type { SessionData } from '../../session/session.js'
import { type Awaitable, andThen } from '../../support/awaitable.js'
import { setPlain } from '../../support/set-plain.js'
import type { Exchange } from '../exchange.js'
import { findExchange } from '../find-exchange.js'
import { checkCookieWillBeSent, signAgain } from './cookie-traffic.js'
import type { ExpressStore, LiveSession, SessionRequest } from './express-session.js'
import type { OwnSessions } from './own-sessions.js'
import { RequestSession, type StoredSession } from './request-session.js'
import type { SignedId } from './session-cookie.js'

/** Says whether it could, which replaces the accessors with plain properties. */
function startSessionOf(req: SessionRequest): boolean {
  const session = findExchange(req)?.carrier.session
  session?.start()
  return session !== undefined
}

const LAZY_MEMBERS = (['session', 'sessionID'] as const).map((name) => ({
  name,
  descriptor: {
    configurable: true,
    get(this: SessionRequest) {
      return startSessionOf(this) ? this[name] : undefined
    },
    set(this: SessionRequest, value: unknown) {
      startSessionOf(this)
      setPlain(this, name, value)
    },
  },
}))

/**
 * A request's session on our own express-session. That costs about as much as all of Express, so we read the cookie
 * and the store ourselves, and start it only when `req.session` is used.
 */
export class OwnSession extends RequestSession {
  readonly isExpiredByUs = true
  readonly isEager: boolean
  protected isStarted = false
  #signedIds: readonly SignedId[] = []
  #whenStarted: (() => void)[] | undefined

  constructor(
    exchange: Exchange,
    private readonly own: OwnSessions,
  ) {
    super(exchange, own.records)
    this.isEager = own.isEager
    exchange.site.services.lasting.store = own.records.store.store
    this.req.sessionStore = own.bridge as object as ExpressStore
    for (const { name, descriptor } of LAZY_MEMBERS) Object.defineProperty(this.req, name, descriptor)
  }

  idsInCookies(): string[] {
    this.#signedIds = this.own.cookie.idsIn(this.exchange.headers.cookie)
    return this.#signedIds.map(({ id }) => id)
  }

  read(id: string | undefined): Awaitable<void> {
    return id === undefined ? undefined : andThen(this.fetch(id), (data) => this.choose(data && { id, data }))
  }

  fetch(id: string): Awaitable<SessionData | undefined> {
    return this.records.readSession(id)
  }

  choose(stored: StoredSession | undefined): void {
    if (!stored) return
    this.found(stored)
    if (this.#signedIds.some(({ id, isOutdated }) => isOutdated && id === stored.id))
      signAgain(this.exchange, this.own.cookie, stored, () => this.stored === stored)
  }

  start(): void {
    if (this.isStarted) return
    this.isStarted = true
    const { req, stored } = this
    for (const { name } of LAZY_MEMBERS) setPlain(req, name, undefined)
    req.sessionStore = undefined
    this.cookiePath = this.exchange.cookiePath
    this.own.run(this.exchange, stored)
    if (stored) this.suspendSavingOnceSuperseded()
    this.disableSavingIfNeeded()
    if (req.session) for (const call of this.#whenStarted ?? []) call()
  }

  whenStarted(call: () => void): void {
    if (this.isStarted) call()
    else if (this.#whenStarted) this.#whenStarted.push(call)
    else this.#whenStarted = [call]
  }

  prolong(): Awaitable<unknown> {
    return this.stored && this.own.bridge.prolong(this.stored)
  }

  protected checkCookie(session: LiveSession): void {
    checkCookieWillBeSent(this.exchange, session, this.own.cookie)
  }

  protected cookieNameOf(): string {
    return this.own.cookie.name
  }
}
