import { ConfigurationError, DisabledSessionError } from '../../errors.js'
import type { Records } from '../../session/records.js'
import { type Session, type SessionData, sessionView } from '../../session/session.js'
import type { Awaitable } from '../../support/awaitable.js'
import type { Exchange } from '../exchange.js'
import { clearSessionCookie } from './cookie-traffic.js'
import {
  disableSaving,
  isEmpty,
  isExpressSession,
  type LiveSession,
  notExpressSession,
  type SessionRequest,
  skipUnchangedSave,
  suspendSavingWhile,
  suspendSavingWhileEmpty,
} from './express-session.js'
import { tellListeners } from './listeners.js'
import { isSuperseded, supersede } from './superseded.js'

export interface StoredSession {
  readonly id: string
  readonly data: SessionData
}

/** One request's session: an `OwnSession` on our express-session, or an `ApplicationSession` on the application's. */
export abstract class RequestSession {
  /** What the store holds under the request's cookie. */
  stored: StoredSession | undefined
  /** Why the store cannot be used for this request. */
  outage: Error | undefined
  /** The path of a cookie that our express-session makes, once that has started. */
  cookiePath = '/'
  /** Whether we end the session when it is idle, with or without a login, and at its cookie's `maxAge` if that is sooner. */
  abstract readonly isExpiredByUs: boolean
  /** Whether `start` must be called for every stored session, and not only when `req.session` is used. */
  abstract readonly isEager: boolean
  protected readonly req: SessionRequest
  /** Whether express-session has run for this request. */
  protected abstract isStarted: boolean
  #creationForbidden = false
  /** The session that listeners know to exist. */
  #announced: string | undefined

  constructor(
    protected readonly exchange: Exchange,
    readonly records: Records,
  ) {
    this.req = exchange.req
  }

  /** The ids in the request's session cookies. It may leave out one that has no duplicate. */
  abstract idsInCookies(): string[]

  /** Finds the session of a request that has at most one session cookie. */
  abstract read(id: string | undefined): Awaitable<void>

  /** Reads a session, and does not make it the request's. */
  abstract fetch(id: string): Awaitable<SessionData | undefined>

  /** Settles a request that has several session cookies: on `stored`, or on none of them. */
  abstract choose(stored: StoredSession | undefined, holdsLogin: boolean): Awaitable<void>

  /** Has express-session run, if it has not. */
  abstract start(): void

  /** Calls `call` once the request has a `req.session`. */
  abstract whenStarted(call: () => void): void

  /** Moves on the expiry of the session's entry in the store. */
  abstract prolong(): Awaitable<unknown>

  /** Throws if express-session would store `session` and send no cookie for it. */
  protected abstract checkCookie(session: LiveSession): void

  protected abstract cookieNameOf(id: string): string | undefined

  get mayBeCreated(): boolean {
    return !this.#creationForbidden
  }

  get mayBeWritten(): boolean {
    return this.stored !== undefined || !this.#creationForbidden
  }

  /** The data as it is now, without starting express-session for it. */
  get data(): SessionData | undefined {
    return this.isStarted ? (this.req.session ?? undefined) : this.stored?.data
  }

  open(): LiveSession {
    this.start()
    const { req } = this
    // The application may have destroyed it.
    if (!req.session) req.sessionStore?.generate?.(req)
    if (isExpressSession(req)) return req.session as LiveSession
    if (req.session) throw notExpressSession()
    throw (
      this.outage ?? new ConfigurationError("there is no session here: the path is outside the session cookie's path.")
    )
  }

  forbidCreation(): void {
    this.#creationForbidden = true
    this.disableSavingIfNeeded()
  }

  fail(error: Error): void {
    this.outage = error
    this.disableSavingIfNeeded()
  }

  view(): Session {
    return sessionView(
      () => this.open().id,
      () => this.open(),
    )
  }

  /**
   * Stores `data` under a new id, which prevents session fixation. Then it runs `retire`, and destroys the old entry.
   * On failure, no cookie is sent.
   */
  async replace(data: SessionData, retire: () => Awaitable<unknown>): Promise<void> {
    const { req } = this
    const [before, old] = [this.open(), this.stored]
    req.sessionStore?.generate(req)
    const session = Object.assign(this.open(), data)
    try {
      this.checkCookie(session)
      await this.records.store.call((done) => session.save(done))
      await Promise.all([retire(), old && this.records.store.destroy(old.id)])
    } catch (error) {
      req.session = before
      this.fail(error as Error)
      throw error
    }
    if (old) supersede(old.id)
    skipUnchangedSave(session)
    this.stored = { id: session.id, data: session }
    if (this.#announced) this.#announced = session.id
    this.announceStart()
  }

  /**
   * Destroys the session. The request goes on with an empty one, which is stored only if it is written to. A dead
   * cookie is cleared only at logout, because a slow answer would clear the one that a login has set since.
   */
  async discard(event: 'onStop' | 'onExpiration', clearsCookie = false): Promise<void> {
    if (this.stored) await this.records.store.destroy(this.stored.id)
    this.noteDestroyed(event, clearsCookie)
    const { req } = this
    if (!this.isStarted || !req.sessionStore) return
    req.sessionStore.generate(req)
    suspendSavingWhileEmpty(req)
    this.disableSavingIfNeeded()
  }

  noteDestroyed(event: 'onStop' | 'onExpiration' = 'onStop', clearsCookie = true): void {
    const { stored, data } = this
    if (data) this.announceEnd(event, data)
    if (stored) supersede(stored.id)
    if (stored && clearsCookie) clearSessionCookie(this.exchange, this.cookieNameOf(stored.id), stored)
    this.stored = undefined
  }

  /** Tells listeners of a session that this request has made. */
  announceStart(): void {
    const { data } = this
    const id = this.isStarted ? this.req.sessionID : undefined
    if (this.#announced || !id || !data || isEmpty(data)) return
    this.#announced = id
    tellListeners(this.exchange.site.services, 'onStart', id, data)
  }

  announceEnd(event: 'onStop' | 'onExpiration', data: SessionData): void {
    if (this.#announced) tellListeners(this.exchange.site.services, event, this.#announced, data)
    this.#announced = undefined
  }

  protected found(stored: StoredSession): void {
    this.stored = stored
    this.#announced = stored.id
  }

  /** A slow request that spans a login would otherwise send the old cookie again, over the new one. */
  protected suspendSavingOnceSuperseded(): void {
    // Only a cookie that expires is worth sending again, and the accessor takes time.
    if (this.req.session?.cookie?.expires) suspendSavingWhile(this.req, isSuperseded)
  }

  protected disableSavingIfNeeded(): void {
    if (!this.isStarted) return
    // A new cookie during an outage would replace one that is still good.
    if (this.outage) disableSaving(this.req, this.outage)
    else if (!this.mayBeWritten) disableSaving(this.req, creationIsOff())
  }
}

export function creationIsOff(): DisabledSessionError {
  return new DisabledSessionError('there is no session, and noSessionCreation forbids making one')
}
