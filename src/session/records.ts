import { type Awaitable, andThen } from '../support/awaitable.js'
import { Memo } from '../support/memo.js'
import { isLease, type Lease } from './lease.js'
import type { MemoryRecords, RecordFields } from './memory-records.js'
import { MemoryStore } from './memory-store.js'
import { keyFor } from './record-keys.js'
import type { SessionData } from './session.js'
import { expiryCookie } from './store.js'
import type { TimedStore } from './timed-store.js'

/** A session's last use, and when its account was last asked for. */
export interface Activity extends Lease {
  readonly checkedAt?: number | undefined
  /** What the realms said then, if that differs from what the login has. */
  readonly renewal?: object | undefined
}

/** A key that is put together anew has to be hashed anew, on every request. */
const seenKeys = new Memo<string>(2 ** 17)
const seenKeyOf = (sessionId: string) => seenKeys.get(sessionId) ?? seenKeys.keep(sessionId, keyFor('seen', sessionId))

const recordIn = (entry: SessionData | undefined) => entry?.shiroRecord as RecordFields | undefined
const recordsIn = (entries: readonly (SessionData | undefined)[]) => entries.map(recordIn)

/**
 * What is kept in the session store beside the sessions. A slow request can write an old session back at any time,
 * so whatever ends or prolongs one is recorded outside it. Only `get`, `set` and `destroy` are used.
 */
export class Records {
  readonly #memory: MemoryRecords | undefined

  constructor(readonly store: TimedStore) {
    if (store.store instanceof MemoryStore) this.#memory = store.store.records
  }

  /** The caller must not change what it gets. */
  read(key: string): Awaitable<RecordFields | undefined> {
    if (this.#memory) return this.#memory.get(key)
    return andThen(this.store.get(key), recordIn)
  }

  /** In one go, under one time limit. */
  readAll(keys: readonly string[]): Awaitable<(RecordFields | undefined)[]> {
    const memory = this.#memory
    if (memory) return keys.map((key) => memory.get(key))
    return andThen(this.store.getAll(keys), recordsIn)
  }

  /** While it stays the same, no login has been ended. Only the default store can tell. */
  get endings(): number | undefined {
    return this.#memory?.endings
  }

  write(key: string, fields: RecordFields, until: number): Awaitable<unknown> {
    const record = { v: 1, ...fields }
    if (this.#memory) return this.#memory.set(key, record, until)
    return this.store.set(key, { cookie: expiryCookie(until), shiroRecord: record })
  }

  remove(key: string): Awaitable<unknown> {
    return this.#memory ? this.#memory.delete(key) : this.store.destroy(key)
  }

  /** `written` is what the session itself says. */
  lastActivity(sessionId: string, written: Lease): Awaitable<Activity> {
    return andThen(this.read(seenKeyOf(sessionId)), (seen) => (isLease(seen) && seen.at > written.at ? seen : written))
  }

  noteActivity(sessionId: string, activity: Activity): Awaitable<unknown> {
    return this.write(seenKeyOf(sessionId), { ...activity }, activity.until)
  }
}
