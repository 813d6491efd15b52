import { type Awaitable, andThen } from '../support/awaitable.js'
import { isLease, type Lease } from './lease.js'
import { keyFor, RECORD_PREFIX } from './record-keys.js'
import type { SessionData } from './session.js'
import { expiryCookie } from './store.js'
import type { TimedStore } from './timed-store.js'

export type RecordFields = Readonly<Record<string, unknown>>

/** A session's last use, and when its account was last asked for. */
export interface Activity extends Lease {
  readonly checkedAt?: number | undefined
  /** What the realms said then, if that differs from what the login has. */
  readonly renewal?: object | undefined
}

const recordIn = (entry: SessionData | undefined) => entry?.shiroRecord as RecordFields | undefined
const recordsIn = (entries: readonly (SessionData | undefined)[]) => entries.map(recordIn)
const ifSession = (entry: SessionData | undefined) =>
  typeof entry?.cookie === 'object' && entry.cookie ? entry : undefined

/**
 * What is kept in the session store beside the sessions. A slow request can write an old session back at any time,
 * so whatever ends or prolongs one is recorded outside it. Only `get`, `set` and `destroy` are used.
 */
export class Records {
  constructor(readonly store: TimedStore) {}

  /** The caller must not change what it gets. */
  read(key: string): Awaitable<RecordFields | undefined> {
    return andThen(this.store.get(key), recordIn)
  }

  /** In one go, under one time limit. */
  readAll(keys: readonly string[]): Awaitable<(RecordFields | undefined)[]> {
    return andThen(this.store.getAll(keys), recordsIn)
  }

  /** A session of the same store. A record is never taken for one, whatever id a cookie names. */
  readSession(id: string): Awaitable<SessionData | undefined> {
    return id.startsWith(RECORD_PREFIX) ? undefined : andThen(this.store.get(id), ifSession)
  }

  write(key: string, fields: RecordFields, until: number): Awaitable<unknown> {
    return this.store.set(key, { cookie: expiryCookie(until), shiroRecord: { v: 1, ...fields } })
  }

  remove(key: string): Awaitable<unknown> {
    return this.store.destroy(key)
  }

  /** `written` is what the session itself says. */
  lastActivity(sessionId: string, written: Lease): Awaitable<Activity> {
    return andThen(this.read(keyFor('seen', sessionId)), (seen) =>
      isLease(seen) && seen.at > written.at ? seen : written,
    )
  }

  noteActivity(sessionId: string, activity: Activity): Awaitable<unknown> {
    return this.write(keyFor('seen', sessionId), { ...activity }, activity.until)
  }
}
