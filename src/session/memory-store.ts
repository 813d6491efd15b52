import type { SessionData } from './session.js'
import { RECORD_PREFIX, type SessionStore } from './store.js'

interface Kept {
  readonly json: string
  until: number
}

interface KeptSession extends Kept {
  rank: number
}

/** What the store must know of a session to choose which to drop. */
export interface Standing {
  readonly loggedIn: boolean
  /** Made by a login form or the like, whose client is a browser that will be back in a moment. */
  readonly expected: boolean
}

export interface MemoryStoreSettings {
  readonly maxSessions: number
  readonly sweepMillis: number
  standingOf(data: SessionData): Standing
  onExpiry(id: string, data: SessionData): void
}

// From the first to be dropped to the last. A session never pushes out one of a higher rank.
const [NEVER_RETURNED, EXPECTED, RETURNED, RETURNED_LOGGED_IN] = [0, 1, 2, 3]
/** Tokens last a year, so a script that keeps asking for them must not fill the memory. */
const MOST_TOKENS_OF_ONE_USER = 1000

/** The default store. Sessions are bounded in number; our records are kept apart, and only expire. */
export class MemoryStore implements SessionStore {
  readonly #sessions = new Map<string, KeptSession>()
  /** The ids of each rank, the longest unused first. */
  readonly #ranks = Array.from({ length: RETURNED_LOGGED_IN + 1 }, () => new Queue())
  readonly #records = new Map<string, Kept>()
  readonly #tokensByUser = new Map<string, Set<string>>()
  #sweeper: NodeJS.Timeout | undefined

  constructor(public settings: MemoryStoreSettings) {}

  get(id: string, done: (error: unknown, data?: SessionData) => void): void {
    const kept = id.startsWith(RECORD_PREFIX) ? this.#records.get(id) : this.#sessions.get(id)
    const data = kept && !this.#dropIfExpired(id, kept, Date.now()) ? JSON.parse(kept.json) : undefined
    if (data && kept && 'rank' in kept) this.#place(id, kept as KeptSession, this.#rankOf(data, true))
    done(null, data)
  }

  set(id: string, data: SessionData, done: (error?: unknown) => void): void {
    const kept = { json: JSON.stringify(data), until: expiryOf(data) }
    if (id.startsWith(RECORD_PREFIX)) {
      this.#records.set(id, kept)
      this.#countToken(id, data)
    } else {
      const rank = this.#sessions.get(id)?.rank ?? NEVER_RETURNED
      this.#place(id, { ...kept, rank }, this.#rankOf(data, rank >= RETURNED))
    }
    this.#sweeper ??= setTimeout(() => this.#sweep(), this.settings.sweepMillis).unref()
    done()
  }

  touch(id: string, data: SessionData, done: (error?: unknown) => void): void {
    const session = this.#sessions.get(id)
    if (session) session.until = expiryOf(data)
    done()
  }

  destroy(id: string, done: (error?: unknown) => void): void {
    this.#remove(id)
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

  #rankOf(data: SessionData, returned: boolean): number {
    const { loggedIn, expected } = this.settings.standingOf(data)
    if (returned) return loggedIn ? RETURNED_LOGGED_IN : RETURNED
    return expected ? EXPECTED : NEVER_RETURNED
  }

  #place(id: string, session: KeptSession, rank: number): void {
    this.#ranks[session.rank]?.delete(id)
    session.rank = rank
    this.#sessions.set(id, session)
    this.#ranks[rank]?.add(id)
    if (this.#sessions.size <= this.settings.maxSessions) return
    // Each rank keeps a little room even in a full store, or nobody new could get in.
    const reserve = Math.ceil(this.settings.maxSessions / 100)
    let room = this.settings.maxSessions
    for (const ids of this.#ranks.toReversed()) {
      while (ids.size > Math.max(room, reserve)) this.#remove(ids.oldest())
      room -= ids.size
    }
  }

  #remove(id: string): void {
    this.#ranks[this.#sessions.get(id)?.rank ?? NEVER_RETURNED]?.delete(id)
    this.#sessions.delete(id)
    this.#records.delete(id)
  }

  #countToken(id: string, data: SessionData): void {
    const principals = (data.shiroRecord as { principals?: unknown } | undefined)?.principals
    if (!principals) return
    const user = JSON.stringify(principals)
    const ids = this.#tokensByUser.get(user) ?? new Set()
    this.#tokensByUser.set(user, ids.add(id))
    if (ids.size > MOST_TOKENS_OF_ONE_USER) this.#forgetEndedTokens(ids)
    for (const oldest of ids) {
      if (ids.size <= MOST_TOKENS_OF_ONE_USER) break
      ids.delete(oldest)
      this.#records.delete(oldest)
    }
  }

  #forgetEndedTokens(ids: Set<string>): void {
    for (const id of ids) if (!this.#records.has(id)) ids.delete(id)
  }

  #dropIfExpired(id: string, kept: Kept, now: number): boolean {
    if (kept.until > now) return false
    this.#remove(id)
    if ('rank' in kept) this.settings.onExpiry(id, JSON.parse(kept.json))
    return true
  }

  #dropExpired(): void {
    const now = Date.now()
    for (const entries of [this.#sessions, this.#records]) {
      for (const [id, kept] of entries) this.#dropIfExpired(id, kept, now)
    }
    for (const [user, ids] of this.#tokensByUser) {
      this.#forgetEndedTokens(ids)
      if (ids.size === 0) this.#tokensByUser.delete(user)
    }
  }

  #sweep(): void {
    this.#dropExpired()
    const more = this.#sessions.size + this.#records.size > 0
    this.#sweeper = more ? this.#sweeper?.refresh() : undefined
  }
}

function expiryOf(data: SessionData): number {
  const expires = (data.cookie as { expires?: Date | string } | undefined)?.expires
  return expires ? new Date(expires).getTime() : Number.POSITIVE_INFINITY
}

/** A Set whose first member is cheap to find again and again: a new iterator would skip every deleted slot. */
class Queue extends Set<string> {
  #cursor: Iterator<string> | undefined
  #added = 0

  override add(id: string): this {
    // An iterator that is left alone holds on to every table that the Set has outgrown.
    if (++this.#added % 1024 === 0) this.#cursor = undefined
    return super.add(id)
  }

  /** The caller deletes it. */
  oldest(): string {
    this.#cursor ??= this.values()
    return this.#cursor.next().value
  }
}
