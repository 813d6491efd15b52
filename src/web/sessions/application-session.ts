import { parse } from 'cookie'
import type { SessionData } from '../../session/session.js'
import { touchesAlways } from '../../session/store.js'
import type { Awaitable } from '../../support/awaitable.js'
import { isCookieName } from '../cookies.js'
import { checkCookieWillBeSent } from './cookie-traffic.js'
import { MOST_DUPLICATES, valuesOf } from './cookie-values.js'
import {
  idInCookie,
  type LiveSession,
  mountedBefore,
  SIGNED,
  SIGNED_IN_HEADER,
  skipUnchangedSave,
  suspendSavingWhile,
  suspendSavingWhileEmpty,
  withOnlyCookie,
} from './express-session.js'
import { RequestSession, type StoredSession } from './request-session.js'
import { isSuperseded } from './superseded.js'

/** A request's session on the application's express-session, which has run already. We know none of its options. */
export class ApplicationSession extends RequestSession {
  readonly isExpiredByUs = false
  readonly isEager = false
  protected isStarted = true
  /** express-session first took another cookie's session, so it cannot be relied on to keep this one alive. */
  #switched = false

  /** Only those of duplicate cookies, and unchecked. A cookie that is not signed has the empty id. */
  idsInCookies(): string[] {
    const { headers, cookies } = this.exchange
    const { cookie = '' } = headers
    const at = cookie.indexOf(SIGNED_IN_HEADER)
    if (at < 0) return []
    const { sessionID = '' } = this.req
    if (!cookie.includes(SIGNED_IN_HEADER, at + 1) && cookie.startsWith(sessionID, at + SIGNED_IN_HEADER.length))
      return []
    // If express-session has taken a cookie whose session is gone, nothing tells which name is its own.
    const taken = this.cookieNameOf(sessionID)
    const signed = cookie.split(';').filter((pair) => pair.includes(`=${SIGNED_IN_HEADER}`))
    const names = new Set(
      taken ? [taken] : signed.slice(0, MOST_DUPLICATES).flatMap((pair) => Object.keys(parse(pair))),
    )
    const duplicates = [...names]
      .map((name) => valuesOf(name, cookies[name], cookie))
      .filter(({ length }) => length > 1)
    return duplicates.flat().slice(0, MOST_DUPLICATES).map(idInCookie)
  }

  /** Takes the session that express-session has read, unless it made that just now. */
  read(): void {
    const { session, sessionID: id } = this.req
    if (!session || !id) return
    if (!this.exchange.headers.cookie?.includes(`=${SIGNED_IN_HEADER}${id}.`) && !this.cookieNameOf(id)) return
    this.found({ id, data: session })
    this.suspendSavingOnceSuperseded()
  }

  fetch(id: string): Awaitable<SessionData | undefined> {
    // We cannot check the signature, so this id may be anything.
    return /^[\w-]{1,128}$/.test(id) ? this.records.store.get(id) : undefined
  }

  /** express-session keeps its own choice, which is the first cookie, unless another one holds a login. */
  choose(stored: StoredSession | undefined, holdsLogin: boolean): Awaitable<void> {
    this.read()
    return stored && holdsLogin && stored.id !== this.stored?.id ? this.#switchTo(stored.id) : undefined
  }

  start(): void {}

  whenStarted(call: () => void): void {
    call()
  }

  /** express-session does so itself, if its store lets it. */
  prolong(): Awaitable<unknown> {
    const live = this.req.session
    const { store } = this.records.store
    const touches = touchesAlways(store)
    if (!live || (touches && !this.#switched)) return undefined
    live.touch()
    return this.records.store.call((done) =>
      this.#switched ? store[touches ? 'touch' : 'set']?.(live.id, live as never, done) : live.save(done),
    )
  }

  protected checkCookie(session: LiveSession): void {
    checkCookieWillBeSent(this.exchange, session)
  }

  /** The application's cookie is known only by its value. */
  protected cookieNameOf(id: string): string | undefined {
    const cookies = Object.entries(this.exchange.cookies)
    return cookies.find(([name, value]) => value?.startsWith(`${SIGNED}${id}.`) && isCookieName(name))?.[0]
  }

  /** Only express-session has the secret that checks a cookie, so it runs once more, and sees just the cookie of `id`. */
  async #switchTo(id: string): Promise<void> {
    const { req, records } = this
    const { res, headers, site } = this.exchange
    const middleware = mountedBefore(req, site.services.lasting)
    if (!middleware) return this.#warnOfDuplicate()
    const pair = headers.cookie?.split(';').find((one) => one.includes(`=${SIGNED_IN_HEADER}${id}.`))
    if (pair === undefined) return
    const first = { session: req.session, sessionID: req.sessionID, sessionStore: req.sessionStore }
    req.session = undefined
    try {
      await records.store.call((done) => withOnlyCookie(req, pair, () => middleware(req, res, done)))
      this.#switched = Boolean(req.session) && req.sessionID === id && req.sessionStore === records.store.store
    } finally {
      if (!this.#switched) Object.assign(req, first)
    }
    // Each of the two runs takes the other's session for a new one, which it would save and send a cookie for.
    const session = this.open()
    skipUnchangedSave(session)
    if (this.#switched) this.found({ id, data: session })
    if (this.stored) suspendSavingWhile(req, isSuperseded)
    else suspendSavingWhileEmpty(req)
  }

  #warnOfDuplicate(): void {
    const cause =
      "a browser sent two session cookies of one name, and the application's express-session took the dead one"
    const fix = 'Mount it with app.use() at the root, right in the application that has shiro()'
    this.exchange.site.services.log.warnOnce(
      'duplicate-session-cookie',
      `${cause}, and could not be shown the other. ${fix}.`,
    )
  }
}
