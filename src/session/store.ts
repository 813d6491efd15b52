import { UnavailableError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import { messageOf } from '../support/text.js'
import type { SessionData } from './session.js'

/** Any express-session store. */
export interface SessionStore {
  get(id: string, done: (error: unknown, session?: object | null) => void): unknown
  set(id: string, session: never, done: (error?: unknown) => void): unknown
  destroy(id: string, done: (error?: unknown) => void): unknown
  touch?(id: string, session: never, done: (error?: unknown) => void): unknown
}

/** @internal The keys of our own records start with this; no session's does. */
export const RECORD_PREFIX = 'shiro-'

/** @internal Stores learn when to drop an entry from its `cookie`, each from a different member. */
export function expiryCookie(until: number): { expires: Date; maxAge: number; originalMaxAge: number } {
  const millis = Math.max(1, until - Date.now())
  return { expires: new Date(until), maxAge: millis, originalMaxAge: millis }
}

/** @internal A store's calls with a time limit. One that answers at once costs no promise and no timer. */
export class TimedStore {
  constructor(
    readonly store: SessionStore,
    private readonly timeoutMillis: number,
  ) {}

  get(id: string): Awaitable<SessionData | undefined> {
    return this.call((done) =>
      this.store.get(id, (error, data) => {
        // File stores report a missing entry so.
        const missing = (error as { code?: string } | undefined)?.code === 'ENOENT'
        done(missing ? undefined : error, (data as SessionData | null) ?? undefined)
      }),
    )
  }

  set(id: string, data: object): Awaitable<unknown> {
    return this.call((done) => this.store.set(id, data as never, done))
  }

  destroy(id: string): Awaitable<unknown> {
    return this.call((done) => this.store.destroy(id, done))
  }

  /** Never throws at once, so that several calls can be started side by side. */
  call<T>(start: (done: (error?: unknown, value?: T) => void) => unknown): Awaitable<T | undefined> {
    let early: { error: unknown; value: T | undefined } | undefined
    let settle = (error?: unknown, value?: T) => {
      early ??= { error, value }
    }
    try {
      const returned = start((error, value) => settle(error, value))
      if (returned instanceof Promise) returned.catch((error) => settle(error ?? new Error('it rejected')))
    } catch (error) {
      settle(error ?? new Error('it threw'))
    }
    if (early) return early.error ? Promise.reject(outage(early.error)) : early.value
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => settle(new Error(`no answer within ${this.timeoutMillis} ms`)), this.timeoutMillis)
      settle = (error, value) => {
        clearTimeout(timer)
        if (error) reject(outage(error))
        else resolve(value)
      }
    })
  }
}

const outages = new WeakSet<object>()

function outage(cause: unknown): UnavailableError {
  if (isStoreOutage(cause)) return cause
  // A store's message may quote the key, which can be a session id.
  const message = messageOf(cause).replace(/[\w-]{24,}/g, '…')
  const error = new UnavailableError(`the session store failed: ${message}`, { cause })
  outages.add(error)
  return error
}

/** @internal As against a realm's outage, which leaves the session usable. */
export function isStoreOutage(error: unknown): error is UnavailableError {
  return outages.has(error as object)
}
