import { randomBytes } from 'node:crypto'
import type session from 'express-session'
import { readSessionLogin } from '../../login/stored-login.js'
import { MemoryStore, type MemoryStoreSettings, type SessionSummary } from '../../session/memory-store.js'
import type { Records } from '../../session/records.js'
import { isSlot, type SessionData } from '../../session/session.js'
import { lifeOf } from '../../session/settings.js'
import type { SecurityServices } from '../../subject/services.js'
import { loadExpressSession } from '../../support/libraries.js'
import type { Exchange } from '../exchange.js'
import { findExchange } from '../find-exchange.js'
import type { Middleware, WebRequest } from '../http.js'
import type { Site } from '../site.js'
import { withOnlyCookie } from './express-session.js'
import { tellListeners } from './listeners.js'
import type { StoredSession } from './request-session.js'
import { SessionCookie } from './session-cookie.js'
import { StoreBridge } from './store-bridge.js'

/** Another store keeps an entry a little past its end, so that a returning visitor's listeners hear of it. */
const SLACK_MILLIS = 60_000

/** Our express-session, for an application that has none. It is made when the first request needs it. */
export class OwnSessions {
  readonly records: Records
  readonly bridge: StoreBridge
  readonly cookie: SessionCookie
  /** Whether express-session must see every request that has a session, and not only those that use it. */
  readonly isEager: boolean
  readonly #middleware: Middleware

  constructor({ services, parts, cookieNames }: Site) {
    const { lasting, manager, log } = services
    const { globalSessionTimeout, sessionIdCookie } = manager.sessionManager
    const { store, secret, ...others } = parts.session
    lasting.randomSecret ??= randomBytes(32).toString('base64url')
    const secrets = [secret ?? lasting.randomSecret].flat()
    this.isEager = others.rolling === true
    this.cookie = new SessionCookie(cookieNames.session, secrets, sessionIdCookie, parts.session, log)
    this.records = services.loginsIn(store ?? defaultStoreOf(services)).registry.records
    this.bridge = new StoreBridge(this.records, lifeOf(globalSessionTimeout), store ? SLACK_MILLIS : 0)
    // Where one shiro() stands behind another, the session is the outer one's, and so is its cookie's path.
    const cookieFor = (req: WebRequest) =>
      this.cookie.optionsFor(req, findExchange(req)?.carrier.session?.cookiePath ?? '/')
    this.#middleware = loadExpressSession()({
      ...others,
      name: this.cookie.name,
      secret: secrets,
      store: this.bridge as unknown as session.Store,
      resave: false,
      saveUninitialized: false,
      cookie: cookieFor as session.CookieOptions,
    }) as unknown as Middleware
  }

  /** Gives the request its `req.session` at once, from what has been read already. */
  run({ req, res, headers, site, cookiePath }: Exchange, stored: StoredSession | undefined): void {
    const { bridge, cookie } = this
    const { manager, log } = site.services
    const { originalUrl } = req
    // express-session also reports here a save that fails after the answer has left.
    const run = () => this.#middleware(req, res, (error) => error && log.failure('a session could not be saved', error))
    bridge.loaded = { stored }
    // It serves only paths below its cookie's, which is the browser's view. A proxy may have stripped that.
    if (manager.publicUrl) req.originalUrl = cookie.optionsFor(req, cookiePath).path
    try {
      if (stored && cookie.valuesIn(headers.cookie).length > 1)
        withOnlyCookie(req, `${cookie.name}=${encodeURIComponent(cookie.valueFor(stored.id))}`, run)
      else run()
    } finally {
      bridge.loaded = undefined
      if (manager.publicUrl) req.originalUrl = originalUrl
    }
  }
}

function defaultStoreOf(services: SecurityServices): MemoryStore {
  const { lasting, manager } = services
  const { maxSessions, sessionValidationInterval } = manager.sessionManager
  const settings: MemoryStoreSettings = {
    maxSessions,
    sweepMillis: sessionValidationInterval,
    summaryOf,
    onExpiry: (id, data) => tellListeners(services, 'onExpiration', id, data),
  }
  lasting.defaultStore ??= new MemoryStore(settings)
  lasting.defaultStore.settings = settings
  return lasting.defaultStore
}

function summaryOf(data: SessionData): SessionSummary {
  const slots = Object.keys(data).filter(isSlot)
  const held = slots.flatMap((name) => readSessionLogin(data[name]) ?? [])
  return {
    logins: held.map(({ id, login }) => ({ id: login.id, order: id })),
    expected: held.some(({ via }) => via === 'login') || slots.some((name) => 'pending' in Object(data[name])),
  }
}
