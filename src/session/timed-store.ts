import { UnavailableError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import { FAILURES_OF_A_HUNG_SERVER, HUNG_READ_MILLIS } from '../support/hung-server.js'
import { blame, culpritOf, type Log } from '../support/log.js'
import { messageOf } from '../support/text.js'
import type { SessionData } from './session.js'
import { DAY_MILLIS } from './settings.js'
import { type SessionStore, withoutRetries } from './store.js'

type Done<T> = (error?: unknown, value?: T) => void
type Start<T> = (done: Done<T>) => unknown

/** What has been learnt of one store. It outlives a reload. */
interface Habits {
  timeoutsInARow: number
  /** How it takes a lifetime of more than 30 days. */
  longLives: 'as-given' | 'as-date' | undefined
}

const habitsOf = new WeakMap<SessionStore, Habits>()

const STORE = 'the session store'
/** Past this, memcached takes a lifetime for a date in 1970, and drops the entry at once. */
const LONG_LIFE_MILLIS = 30 * DAY_MILLIS

/** A store's calls with a time limit. One that answers at once costs no promise and no timer. */
export class TimedStore {
  readonly #reader: SessionStore
  readonly #habits: Habits

  constructor(
    readonly store: SessionStore,
    private readonly timeoutMillis: number,
    private readonly log: Log,
  ) {
    this.#reader = withoutRetries(store)
    this.#habits = habitsOf.get(store) ?? { timeoutsInARow: 0, longLives: undefined }
    habitsOf.set(store, this.#habits)
  }

  get(id: string): Awaitable<SessionData | undefined> {
    return this.call<SessionData>((done) => this.#read(id, done), this.#readMillis)
  }

  /** Side by side, with one promise and one timer. */
  getAll(ids: readonly string[]): Awaitable<(SessionData | undefined)[]> {
    if (ids.length === 0) return []
    const reading: Start<(SessionData | undefined)[]> = (done) => {
      const found = new Array<SessionData | undefined>(ids.length)
      let missing = ids.length
      ids.forEach((id, at) => {
        const take = (error?: unknown, data?: SessionData) => {
          if (error) return done(error)
          // A store that calls back twice must not stand in for a read that is still to come.
          if (at in found) return
          found[at] = data
          if (--missing === 0) done(undefined, found)
        }
        catchRejection(this.#read(id, take), done)
      })
    }
    return this.call(reading, this.#readMillis) as Awaitable<(SessionData | undefined)[]>
  }

  set(id: string, data: SessionData): Awaitable<unknown> {
    const { longLives } = this.#habits
    if (longLives === 'as-given' || !livesLong(data)) return this.#set(id, data)
    return longLives === 'as-date' ? this.#set(id, withDateForLife(data)) : this.#setAndLearn(id, data)
  }

  touch(id: string, data: SessionData): Awaitable<unknown> {
    const given = this.#habits.longLives === 'as-date' && livesLong(data) ? withDateForLife(data) : data
    return this.call((done) => this.store.touch?.(id, given as never, done))
  }

  /** A long life may need another form, which only a `set` finds out. */
  canTouch(data: SessionData): boolean {
    return this.#habits.longLives !== undefined || !livesLong(data)
  }

  destroy(id: string): Awaitable<unknown> {
    return this.call((done) => this.store.destroy(id, done))
  }

  /** Never throws at once, so that several calls can be started side by side. */
  call<T>(start: Start<T>, waitMillis = this.timeoutMillis): Awaitable<T | undefined> {
    const habits = this.#habits
    let early: { error: unknown; value: T | undefined } | undefined
    let settle = (error?: unknown, value?: T) => {
      early ??= { error, value }
    }
    try {
      const done: Done<T> = (error, value) => settle(error, value)
      catchRejection(start(done), done)
    } catch (error) {
      settle(error ?? new Error('it threw'))
    }
    if (early?.error) return Promise.reject(storeOutage(early.error))
    if (early) {
      if (this.log.isAnyDown) this.log.answered(STORE)
      return early.value
    }
    return new Promise((resolve, reject) => {
      const startedAt = performance.now()
      const timer = setTimeout(() => {
        habits.timeoutsInARow++
        reject(storeOutage(new Error(`no answer within ${waitMillis} ms`)))
      }, waitMillis)
      settle = (error, value) => {
        clearTimeout(timer)
        // Also an answer that came too late for a shortened wait shows that the store is back.
        const isInTime = performance.now() - startedAt < this.timeoutMillis
        if (isInTime) habits.timeoutsInARow = 0
        if (isInTime && !error && this.log.isAnyDown) this.log.answered(STORE)
        if (error) reject(storeOutage(error))
        else resolve(value)
      }
    })
  }

  get #readMillis(): number {
    const isHung = this.#habits.timeoutsInARow >= FAILURES_OF_A_HUNG_SERVER
    return isHung ? Math.min(HUNG_READ_MILLIS, this.timeoutMillis) : this.timeoutMillis
  }

  #read(id: string, done: Done<SessionData>): unknown {
    return this.#reader.get(id, (error, data) => {
      // File stores report a missing entry so.
      const missing = (error as { code?: string } | undefined)?.code === 'ENOENT'
      done(missing ? undefined : error, (data as SessionData | null) ?? undefined)
    })
  }

  #set(id: string, data: SessionData): Awaitable<unknown> {
    return this.call((done) => this.store.set(id, data as never, done))
  }

  async #setAndLearn(id: string, data: SessionData): Promise<void> {
    for (const form of ['as-given', 'as-date'] as const) {
      await this.#set(id, form === 'as-given' ? data : withDateForLife(data))
      if (!(await this.get(id))) continue
      this.#habits.longLives = form
      return
    }
    throw storeOutage(new Error('it does not keep an entry that must last more than 30 days'))
  }
}

function catchRejection(returned: unknown, done: (error: unknown) => void): void {
  if (returned instanceof Promise) returned.catch((error) => done(error ?? new Error('it rejected')))
}

type Expiring = { expires: Date; maxAge: number }

const livesLong = (data: SessionData) => (data.cookie as Expiring).maxAge > LONG_LIFE_MILLIS

function withDateForLife(data: SessionData): SessionData {
  const cookie = data.cookie as Expiring
  return { ...data, cookie: { ...cookie, maxAge: cookie.expires.getTime() } }
}

export function storeOutage(cause: unknown): UnavailableError {
  if (isStoreOutage(cause)) return cause
  // A store's message may quote the key, which can be a session id.
  const message = messageOf(cause).replace(/[\w-]{24,}/g, '…')
  const error = new UnavailableError(`${STORE} failed: ${message}`, { cause })
  blame(error, STORE)
  return error
}

/** As against a realm's outage, which leaves the session usable. */
export function isStoreOutage(error: unknown): error is UnavailableError {
  return culpritOf(error) === STORE
}
