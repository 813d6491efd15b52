// All that we assume of express-session beyond its documentation. `express-session-check.ts` tests these assumptions.
//
// 1. It adds `generate` to its store, and uses the store's `createSession`, `regenerate` and `load`.
// 2. It calls `next` at once if its store answers at once, and takes a function of the request for its option `cookie`.
// 3. Its cookie is `s:<id>.<signature>`, and of several with one name it reads the first.
// 4. While `req.sessionID` is not a string, it stores nothing and sends no cookie.
// 5. It saves with `req.session.save`, which can be replaced, and sends its cookie with `setHeader('Set-Cookie')`.
// 6. Its middleware is a function named `session`, which does nothing for a request that has a `req.session`.

import type { ServerResponse } from 'node:http'
import { ConfigurationError } from '../../errors.js'
import type { SessionData } from '../../session/session.js'
import type { SessionStore } from '../../session/store.js'
import { loadExpressSession } from '../../support/libraries.js'
import { setPlain } from '../../support/set-plain.js'
import type { CookieOptions } from '../cookies.js'
import type { Middleware, WebRequest } from '../http.js'
import { isOurs, type Layer, layersOf } from '../router-layers.js'

/** express-session's `req.session`. */
export interface LiveSession extends SessionData {
  readonly id: string
  cookie: Omit<CookieOptions, 'maxAge'> & { expires?: Date | null; originalMaxAge?: number | null }
  save(done: (error?: unknown) => void): unknown
  destroy(done: (error?: unknown) => void): unknown
  touch(): unknown
}

/** What express-session adds to a store. */
export interface ExpressStore extends SessionStore {
  generate(req: WebRequest): void
}

export type SessionRequest = WebRequest & {
  session?: LiveSession | null
  sessionID?: string
  sessionStore?: ExpressStore | undefined
}

export const KNOWN_VERSION = '1.19.0'
export const MIDDLEWARE_NAME = 'session'
/** How a signed cookie's value begins: decoded, and as it stands in the header. */
export const [SIGNED, SIGNED_IN_HEADER] = ['s:', 's%3A']

/** The session id in a cookie's value, unchecked. Empty if the value is not signed. */
export function idInCookie(value: string): string {
  return value.startsWith(SIGNED) ? value.slice(SIGNED.length, value.lastIndexOf('.')) : ''
}

export function notExpressSession(): ConfigurationError {
  return new ConfigurationError(
    "req.session is not express-session's. Remove the other session middleware (such as cookie-session), or mount express-session before shiro().",
  )
}

export function isExpressSession({ session, sessionStore }: SessionRequest): boolean {
  return typeof session?.save === 'function' && typeof sessionStore?.generate === 'function'
}

/** Whether an express-session has been made with this store. */
export const isInUse = (store: SessionStore) => 'generate' in store

/** What a store inherits from express-session's `Store`. Extending that would load express-session with the package. */
export function inheritedStoreMethods(): object {
  const { regenerate, load, createSession } = loadExpressSession().Store.prototype
  return { regenerate, load, createSession }
}

export function isEmpty(session: SessionData | null | undefined): boolean {
  return Object.keys(session ?? {}).every((name) => name === 'cookie')
}

export const isSessionLayer = ({ name }: Layer) => name === MIDDLEWARE_NAME

/** The application's express-session, if it is mounted at the root before the `shiro()` whose state is `owner`. */
export function mountedBefore(req: WebRequest, owner: object): Middleware | undefined {
  const layers = layersOf(req, false)
  const ours = layers.findIndex((layer) => isOurs(layer, owner))
  const before = ours < 0 ? [] : layers.slice(0, ours)
  const layer = before.find((one) => isSessionLayer(one) && (one.slash || one.regexp?.fast_slash))
  return layer?.handle as Middleware | undefined
}

/** Has `run` call express-session, which sees only the cookie `pair`. It reads the header before it returns. */
export function withOnlyCookie({ headers }: WebRequest, pair: string, run: () => void): void {
  const { cookie } = headers
  headers.cookie = pair
  try {
    run()
  } finally {
    headers.cookie = cookie
  }
}

/** Calls `listener` just before express-session adds its cookie, which it does as the headers leave. */
export function beforeSessionCookie(res: ServerResponse, listener: () => void): void {
  const { setHeader } = res
  res.setHeader = (name, value) => {
    if (name === 'Set-Cookie') listener()
    return setHeader.call(res, name, value)
  }
}

/** express-session would save a session with a new id once more when the answer ends, over whatever came since. */
export function skipUnchangedSave(session: LiveSession): void {
  const save = session.save.bind(session)
  const state = () => JSON.stringify({ ...session, cookie: Math.round(Number(session.cookie.originalMaxAge) / 1000) })
  let saved: string | undefined = state()
  const value = (done?: (error?: unknown) => void) => {
    if (state() === saved) return done?.()
    saved = undefined
    return save(done ?? (() => {}))
  }
  Object.defineProperty(session, 'save', { value, configurable: true, writable: true })
}

/** The session is not saved, and gets no cookie, while `applies`. A new session id ends that. */
export function suspendSavingWhile(req: SessionRequest, applies: (id: string) => boolean): void {
  const id = req.sessionID ?? ''
  Object.defineProperty(req, 'sessionID', {
    configurable: true,
    get: () => (applies(id) ? undefined : id),
    set: (value) => setPlain(req, 'sessionID', value),
  })
}

/** A regenerated session is stored even when it is empty. This one is not, until something is written to it. */
export function suspendSavingWhileEmpty(req: SessionRequest): void {
  suspendSavingWhile(req, () => isEmpty(req.session))
}

/** For the rest of the request, writes to `req.session` are dropped, and `save` and `regenerate` fail with `error`. */
export function disableSaving(req: SessionRequest, error: Error): void {
  Object.defineProperty(req, 'sessionID', { configurable: true, get: () => undefined, set: () => {} })
  if (!req.sessionStore) return
  const refuse = (...args: unknown[]) => {
    const done = args.at(-1)
    if (typeof done === 'function') done(error)
  }
  req.sessionStore = new Proxy(req.sessionStore, {
    get(store, name) {
      if (name === 'set' || name === 'regenerate') return refuse
      const member: unknown = Reflect.get(store, name)
      return typeof member === 'function' ? member.bind(store) : member
    },
  })
}
