import { IdQueue } from './id-queue.js'
import { MemoryRecords } from './memory-records.js'
import { newOrderedId, RECORD_PREFIX } from './record-keys.js'
import type { SessionData } from './session.js'
import type { SessionStore } from './store.js'

/** What the store must know of a session to choose which to drop. */
export interface SessionSummary {
  /** The logins that it holds. `order` is the `newOrderedId` that was drawn when the session was given that login. */
  readonly logins: readonly { readonly id: string; readonly order: string }[]
  /** Made by a login form or the like, whose client is a browser that will be back in a moment. */
  readonly expected: boolean
}

export interface MemoryStoreSettings {
  readonly maxSessions: number
  readonly sweepMillis: number
  summaryOf(data: SessionData): SessionSummary
  onExpiry(id: string, data: SessionData): void
}

interface Kept {
  /** As JSON would give it back. Nobody outside the store holds this object. */
  readonly data: SessionData
  readonly summary: SessionSummary
  until: number
  rank: number
  /** When a visit last moved it to the end of its rank. */
  movedAt: number
}

// From the first to be dropped to the last. A session never pushes out one of a higher rank.
const [NEVER_RETURNED, EXPECTED, RETURNED, RETURNED_LOGGED_IN] = [0, 1, 2, 3]
/** In a store with room to spare, the order of use need be no finer than this. */
const MOVE_MILLIS = 1000

/** The default store. Sessions are bounded in number. Our records have bounds of their own, so no session pushes one out. */
export class MemoryStore implements SessionStore {
  readonly #records = new MemoryRecords({
    maxSessions: () => this.settings.maxSessions,
    onWrite: () => this.#sweepLater(),
    forgetLogins: (ids) => this.#forgetLogins(ids),
  })
  readonly #sessions = new Map<string, Kept>()
  /** The ids of each rank, the longest unused first. */
  readonly #ranks = Array.from({ length: RETURNED_LOGGED_IN + 1 }, () => new IdQueue())
  /** How many sessions hold each login. */
  readonly #holders = new Map<string, number>()
  /** A login that was put in a session before this `newOrderedId` may have ended with no record left. */
  #forgottenBefore = ''
  #sweeper: NodeJS.Timeout | undefined

  constructor(public settings: MemoryStoreSettings) {}

  get(id: string, done: (error: unknown, data?: SessionData) => void): void {
    done(null, id.startsWith(RECORD_PREFIX) ? this.#records.get(id) : this.#getSession(id))
  }

  set(id: string, data: SessionData, done: (error?: unknown) => void): void {
    if (id.startsWith(RECORD_PREFIX)) this.#records.set(id, data, expiryOf(data))
    else this.#setSession(id, data)
    done()
  }

  touch(id: string, data: SessionData, done: (error?: unknown) => void): void {
    const session = this.#sessions.get(id)
    if (session) session.until = expiryOf(data)
    done()
  }

  destroy(id: string, done: (error?: unknown) => void): void {
    if (id.startsWith(RECORD_PREFIX)) this.#records.delete(id)
    else this.#remove(id)
    done()
  }

  /** Sessions, without our records. */
  length(done: (error: unknown, length: number) => void): void {
    this.#dropExpired()
    done(null, this.#sessions.size)
  }

  close(): void {
    clearTimeout(this.#sweeper)
  }

  #getSession(id: string): SessionData | undefined {
    const kept = this.#visit(id)
    return kept && copyOf(kept.data)
  }

  #setSession(id: string, data: SessionData): void {
    const summary = this.settings.summaryOf(data)
    if (this.#mayRevive(summary)) return
    const [plain, until] = [JSON.parse(JSON.stringify(data)), expiryOf(data)]
    const kept = { data: plain, summary, until, rank: NEVER_RETURNED, movedAt: Number.NEGATIVE_INFINITY }
    const returned = (this.#sessions.get(id)?.rank ?? NEVER_RETURNED) >= RETURNED
    this.#remove(id)
    this.#sessions.set(id, kept)
    this.#countHolders(summary, 1)
    this.#place(id, kept, returned)
    this.#makeRoom()
    this.#sweepLater()
  }

  #visit(id: string): Kept | undefined {
    const kept = this.#sessions.get(id)
    const now = Date.now()
    if (!kept || this.#dropIfExpired(id, kept, now)) return undefined
    if (Math.abs(now - kept.movedAt) < MOVE_MILLIS && this.#sessions.size < this.settings.maxSessions / 2) return kept
    kept.movedAt = now
    this.#place(id, kept, true)
    return kept
  }

  #place(id: string, kept: Kept, returned: boolean): void {
    const { logins, expected } = kept.summary
    this.#ranks[kept.rank]?.delete(id)
    if (returned) kept.rank = logins.length > 0 ? RETURNED_LOGGED_IN : RETURNED
    else kept.rank = expected ? EXPECTED : NEVER_RETURNED
    this.#ranks[kept.rank]?.add(id)
  }

  #makeRoom(): void {
    let room = this.settings.maxSessions
    if (this.#sessions.size <= room) return
    // Each rank keeps a little room even in a full store, or nobody new could get in.
    const reserve = Math.ceil(room / 100)
    for (const ids of this.#ranks.toReversed()) {
      while (ids.size > Math.max(room, reserve)) this.#remove(ids.oldest())
      room -= ids.size
    }
  }

  #remove(id: string): void {
    const kept = this.#sessions.get(id)
    if (!kept) return
    this.#ranks[kept.rank]?.delete(id)
    this.#sessions.delete(id)
    this.#countHolders(kept.summary, -1)
  }

  #countHolders({ logins }: SessionSummary, change: number): void {
    for (const { id } of logins) {
      const count = (this.#holders.get(id) ?? 0) + change
      if (count > 0) this.#holders.set(id, count)
      else this.#holders.delete(id)
    }
  }

  #forgetLogins(ids: ReadonlySet<string>): void {
    this.#forgottenBefore = newOrderedId()
    for (const [id, { summary }] of this.#sessions) {
      if (summary.logins.some((login) => ids.has(login.id))) this.#remove(id)
    }
  }

  /** A slow request is writing back a login that no session holds, and whose logout may have been forgotten. */
  #mayRevive({ logins }: SessionSummary): boolean {
    return logins.some(({ id, order }) => order < this.#forgottenBefore && !this.#holders.has(id))
  }

  #dropIfExpired(id: string, kept: Kept, now: number): boolean {
    if (kept.until > now) return false
    this.#remove(id)
    this.settings.onExpiry(id, kept.data)
    return true
  }

  #dropExpired(): void {
    const now = Date.now()
    for (const [id, kept] of this.#sessions) this.#dropIfExpired(id, kept, now)
    this.#records.dropExpired(now)
  }

  #sweepLater(): void {
    this.#sweeper ??= setTimeout(() => this.#sweep(), this.settings.sweepMillis).unref()
  }

  #sweep(): void {
    this.#dropExpired()
    const more = this.#sessions.size + this.#records.size > 0
    this.#sweeper = more ? this.#sweeper?.refresh() : undefined
  }
}

/** Of a JSON value. It shares the strings, which is far cheaper than parsing them for every request. */
function copyOf<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(copyOf) as Value
  const copy = { ...value }
  for (const name in copy) if (typeof copy[name] === 'object') copy[name] = copyOf(copy[name])
  return copy
}

function expiryOf(data: SessionData): number {
  const expires = (data.cookie as { expires?: Date | string } | undefined)?.expires
  return expires ? new Date(expires).getTime() : Number.POSITIVE_INFINITY
}
