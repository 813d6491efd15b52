import { EventEmitter } from 'node:events'
import type session from 'express-session'
import { DisabledSessionError } from '../../errors.js'
import type { SessionLease } from '../../session/lease.js'
import type { Records } from '../../session/records.js'
import type { SessionData } from '../../session/session.js'
import { expiryCookie, touchesAlways } from '../../session/store.js'
import type { TimedStore } from '../../session/timed-store.js'
import { type Awaitable, andThen, attempt } from '../../support/awaitable.js'
import { inheritedStoreMethods } from './express-session.js'
import type { StoredSession } from './request-session.js'

interface StoredCookie {
  readonly shiro?: SessionLease
  toJSON?(): object
}

type Done<Value> = ((error: unknown, value?: Value) => void) | undefined

/**
 * What our express-session takes for its store. It adds a time limit, and gives each entry the idle timeout as its
 * expiry, while the browser's cookie keeps its own. It has no `touch`, so a request that only reads writes nothing.
 */
export class StoreBridge extends EventEmitter {
  /** Set while express-session starts on a request, whose session has been read already. */
  loaded: { readonly stored: StoredSession | undefined } | undefined
  readonly #records: Records
  readonly #store: TimedStore
  readonly #lifeMillis: number
  readonly #slackMillis: number

  constructor(records: Records, lifeMillis: number, slackMillis: number) {
    super()
    Object.assign(this, inheritedStoreMethods())
    const { store } = records
    this.#records = records
    this.#store = store
    this.#lifeMillis = lifeMillis
    this.#slackMillis = slackMillis
    for (const name of ['all', 'length', 'clear']) {
      const method: unknown = Reflect.get(store.store, name)
      if (typeof method === 'function') Reflect.set(this, name, method.bind(store.store))
    }
  }

  get(id: string, done: Done<session.SessionData>): void {
    const { loaded } = this
    const reading = loaded ? (loaded.stored?.id === id ? loaded.stored.data : undefined) : this.#records.readSession(id)
    report(
      andThen(reading, (data) => data && (withRealCookie(data) as unknown as session.SessionData)),
      done,
    )
  }

  set(id: string | undefined, data: object, done: Done<never>): void {
    // `req.sessionID` is hidden under `noSessionCreation`, and while the store is down.
    if (id === undefined) return void done?.(new DisabledSessionError('this request may store no session'))
    report(
      andThen(this.#store.set(id, this.#stamped(data as SessionData)), () => undefined),
      done,
    )
  }

  destroy(id: string | undefined, done: Done<never>): void {
    report(
      andThen(id === undefined ? undefined : this.#store.destroy(id), () => undefined),
      done,
    )
  }

  /** Moves the entry's expiry on. */
  async prolong({ id, data }: StoredSession): Promise<void> {
    const stamped = this.#stamped(data)
    if (touchesAlways(this.#store.store) && this.#store.canTouch(stamped))
      return void (await this.#store.touch(id, stamped))
    // Read again, so that as little as possible of another request's writing can be lost.
    const present = await this.#records.readSession(id)
    if (present) await this.#store.set(id, this.#stamped(present))
  }

  #stamped(data: SessionData): SessionData {
    const live = withRealCookie(data).cookie as StoredCookie
    const real = (live.toJSON?.() ?? live) as { expires?: unknown; originalMaxAge?: unknown }
    const at = Date.now()
    const until = at + this.#lifeMillis
    const shiro = { v: 1, at, until, expires: real.expires ?? null, originalMaxAge: real.originalMaxAge ?? null }
    return { ...data, cookie: { ...real, ...expiryCookie(until + this.#slackMillis), shiro } }
  }
}

function withRealCookie(data: SessionData): SessionData {
  const stored = data.cookie as StoredCookie & { maxAge?: number }
  if (!stored.shiro) return { ...data }
  const { shiro, maxAge: _, ...cookie } = stored
  return { ...data, cookie: { ...cookie, expires: shiro.expires, originalMaxAge: shiro.originalMaxAge } }
}

function report<Value>(result: Awaitable<Value | undefined>, done: Done<Value>): void {
  const settled = attempt<[unknown, Value?]>(
    () => andThen(result, (value) => [null, value]),
    (error) => [error],
  )
  andThen(settled, ([error, value]) => done?.(error, value))
}
