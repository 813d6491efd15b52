import { UnavailableError } from '../../errors.js'
import type { SessionStore } from '../../session/store.js'
import type { Exchange } from '../exchange.js'
import { layersOf } from '../router-layers.js'
import { ApplicationSession } from './application-session.js'
import { outlivedTimeout } from './cookie-checks.js'
import {
  isExpressSession,
  isInUse,
  isSessionLayer,
  mountedBefore,
  notExpressSession,
  type SessionRequest,
} from './express-session.js'
import { checkApplicationSession, checkOwnExpressSession } from './express-session-check.js'
import { OwnSession } from './own-session.js'
import { OwnSessions } from './own-sessions.js'
import type { RequestSession } from './request-session.js'
import { reviewStore } from './review-store.js'

const noSession = () =>
  new UnavailableError("the application's express-session gave this request no session. Is its store connected?")
const refuse = () => Promise.reject(noSession())
const NO_STORE: SessionStore = { get: refuse, set: refuse, destroy: refuse }

/** Chooses between the application's express-session and ours. Ours becomes `site.ownSessions`, which settles it. */
export function attachSession(exchange: Exchange): RequestSession {
  const req: SessionRequest = exchange.req
  const { site } = exchange
  const { services } = site
  const applicationSession = (store: SessionStore) =>
    new ApplicationSession(exchange, services.loginsIn(store).registry.records)
  if (req.session !== undefined) {
    if (!isExpressSession(req)) throw notExpressSession()
    const store = req.sessionStore as SessionStore
    if (!services.lasting.hasApplicationSession) noteTheirs(exchange, store)
    return applicationSession(store)
  }
  if (services.lasting.hasApplicationSession || shouldHaveRun(exchange)) {
    // Falling back to ours would keep logins where logout and revoke cannot reach them.
    const session = applicationSession(NO_STORE)
    session.outage = noSession()
    return session
  }
  warnOfLaterSession(exchange)
  reviewStore(site.parts.session.store, services.log)
  checkOwnExpressSession(services.log)
  site.ownSessions = new OwnSessions(site)
  return new OwnSession(exchange, site.ownSessions)
}

function noteTheirs({ site, req }: Exchange, store: SessionStore): void {
  const { lasting, manager, log } = site.services
  const { store: named, ...options } = site.parts.session
  const cookie = manager.sessionManager.sessionIdCookie
  const tuned =
    cookie.name || cookie.secure || cookie.domain || cookie.path || cookie.sameSite !== 'LAX' || cookie.maxAge > 0
  if (tuned || Object.keys(options).length > 0 || (named && named !== store)) {
    const effect = 'so the store, secret and session cookie given to shiro() have no effect. Set them there'
    log.warnOnce('session-settings-unused', `the application mounts its own express-session, ${effect}.`)
  }
  if (lasting.defaultStore) {
    log.warnOnce(
      'session-on-some-paths',
      'express-session runs on only some requests. Mount it at the root, before shiro().',
    )
  }
  const outlived = outlivedTimeout((req as SessionRequest).session?.cookie?.originalMaxAge, manager)
  if (outlived) log.warnOnce(outlived.code, outlived.message)
  reviewStore(store, log)
  checkApplicationSession(req, log)
  lasting.hasApplicationSession = true
  lasting.store = store
}

/** While its store is disconnected, express-session passes a request on with no sign that it ran. */
function shouldHaveRun(exchange: Exchange): boolean {
  const { store, secret } = exchange.site.parts.session
  if (store && secret === undefined && isInUse(store)) return true
  return mountedBefore(exchange.req, exchange.site.services.lasting) !== undefined
}

/** A second express-session does nothing, and says nothing. */
function warnOfLaterSession(exchange: Exchange): void {
  const { site } = exchange
  if (!layersOf(exchange.req, false).some(isSessionLayer)) return
  const fix = 'Mount it before shiro(), or give its options to shiro() as "session"'
  site.services.log.warnOnce(
    'session-mounted-late',
    `express-session did not run before shiro(), so it is not used. ${fix}.`,
  )
}
