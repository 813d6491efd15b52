import { randomBytes } from 'node:crypto'
import type session from 'express-session'
import { readSessionLogin } from '../../login/stored-login.js'
import { MemoryStore, type MemoryStoreSettings } from '../../session/memory-store.js'
import type { Records } from '../../session/records.js'
import { isSlot } from '../../session/session.js'
import { lifeOf } from '../../session/settings.js'
import type { SessionStore } from '../../session/store.js'
import type { SecurityServices } from '../../subject/services.js'
import { loadExpressSession } from '../../support/libraries.js'
import type { Middleware, WebRequest, WebResponse } from '../http.js'
import { checkCookieSettings } from './cookie-checks.js'
import { tellListeners } from './listeners.js'
import type { SessionOptions } from './options.js'
import { SessionCookie } from './session-cookie.js'
import { StoreBridge, type StoredSession } from './store-bridge.js'

/** Another store keeps an entry a little past its end, so that a returning visitor's listeners hear of it. */
const SLACK_MILLIS = 60_000

/** Our express-session, for an application that has none. It is made when the first request needs it. */
export class OwnSessions {
  #started: { records: Records; bridge: StoreBridge; cookie: SessionCookie; middleware: Middleware } | undefined
  readonly #cookiePaths = new WeakMap<WebRequest, string>()

  constructor(
    private readonly services: SecurityServices,
    private readonly options: SessionOptions,
    private readonly cookieName: string,
  ) {
    checkCookieSettings(options, services.manager, cookieName)
  }

  get isStarted(): boolean {
    return this.#started !== undefined
  }

  get records(): Records {
    return this.#start().records
  }

  get bridge(): StoreBridge {
    return this.#start().bridge
  }

  get cookie(): SessionCookie {
    return this.#start().cookie
  }

  /** Whether express-session must see every request that has a session, and not only those that use it. */
  get isEager(): boolean {
    return this.options.rolling === true
  }

  recordsIn(store: SessionStore): Records {
    return this.services.loginsIn(store).registry.records
  }

  /** Gives the request its `req.session` at once, from what has been read already. */
  open(req: WebRequest, res: WebResponse, cookiePath: string, stored: StoredSession | undefined, only?: string): void {
    const { bridge, middleware } = this.#start()
    const { headers, originalUrl } = req
    const isProxied = Boolean(this.services.manager.publicUrl)
    const { cookie } = headers
    bridge.loaded = { stored }
    this.#cookiePaths.set(req, cookiePath)
    // express-session would take the first cookie of the name.
    if (only) headers.cookie = `${this.cookieName}=${encodeURIComponent(only)}`
    // It serves only paths below its cookie's, which is the browser's view. A proxy may have stripped that.
    if (isProxied) req.originalUrl = this.cookie.optionsFor(req, cookiePath).path
    try {
      // express-session also reports here a save that fails after the answer has left.
      middleware(req, res, (error) => error && this.services.log.failure('a session could not be saved', error))
    } finally {
      bridge.loaded = undefined
      if (only) headers.cookie = cookie
      if (isProxied) req.originalUrl = originalUrl
    }
  }

  #start() {
    if (this.#started) return this.#started
    const { lasting, manager } = this.services
    const { globalSessionTimeout, sessionIdCookie } = manager.sessionManager
    const { store, secret, ...others } = this.options
    lasting.randomSecret ??= randomBytes(32).toString('base64url')
    const secrets = [secret ?? lasting.randomSecret].flat()
    const cookie = new SessionCookie(this.cookieName, secrets, sessionIdCookie, this.options, lasting.log)
    const records = this.recordsIn(store ?? this.#defaultStore())
    const bridge = new StoreBridge(records.store, lifeOf(globalSessionTimeout), store ? SLACK_MILLIS : 0)
    const cookieFor = (req: WebRequest) => cookie.optionsFor(req, this.#cookiePaths.get(req) ?? '/')
    const middleware = loadExpressSession()({
      ...others,
      name: this.cookieName,
      secret: secrets,
      store: bridge as unknown as session.Store,
      resave: false,
      saveUninitialized: false,
      cookie: cookieFor as session.CookieOptions,
    }) as unknown as Middleware
    this.#started = { records, bridge, cookie, middleware }
    return this.#started
  }

  #defaultStore(): MemoryStore {
    const { services } = this
    const { lasting, manager } = services
    const { maxSessions, sessionValidationInterval } = manager.sessionManager
    const settings: MemoryStoreSettings = {
      maxSessions,
      sweepMillis: sessionValidationInterval,
      standingOf(data) {
        const slots = Object.keys(data).filter(isSlot)
        const held = slots.flatMap((name) => readSessionLogin(data[name]) ?? [])
        return {
          logins: held.map(({ login, at }) => ({ id: login.id, since: at })),
          expected: held.some(({ via }) => via === 'login') || slots.some((name) => 'pending' in Object(data[name])),
        }
      },
      onExpiry: (id, data) => tellListeners(services, 'onExpiration', id, data),
    }
    lasting.defaultStore ??= new MemoryStore(settings)
    lasting.defaultStore.settings = settings
    return lasting.defaultStore
  }
}
