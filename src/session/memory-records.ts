import { IdQueue } from './id-queue.js'
import { idIn, isKeyOf } from './record-keys.js'
import type { SessionData } from './session.js'

/** What the records need of the store that holds them. */
export interface RecordsOwner {
  maxSessions(): number
  onWrite(): void
  /** The records of these logouts are gone, so nothing may hold their logins. */
  forgetLogins(ids: ReadonlySet<string>): void
}

/** Tokens last a year, so a script that keeps asking for them must not fill the memory. */
const MOST_TOKENS_OF_ONE_USER = 1000

/** The default store's records. Revocations only expire; every other kind is bounded. */
export class MemoryRecords {
  readonly #records = new Map<string, { readonly entry: SessionData; readonly until: number }>()
  readonly #tokensByUser = new Map<string, Set<string>>()
  readonly #logouts = new Set<string>()
  /** Lists and notes of activity, the longest unwritten first. Losing one admits nobody. */
  readonly #dispensable = new IdQueue()

  constructor(private readonly owner: RecordsOwner) {}

  get size(): number {
    return this.#records.size
  }

  /** Not a copy: only `Records` reads these, and its callers change nothing. */
  get(key: string): SessionData | undefined {
    const kept = this.#records.get(key)
    return kept && kept.until > Date.now() ? kept.entry : undefined
  }

  set(key: string, entry: SessionData, until: number): void {
    this.#records.set(key, { entry, until })
    if (isKeyOf('token', key)) this.#countToken(key, entry)
    else if (isKeyOf('ended', key)) this.#countLogout(key)
    else if (!isKeyOf('revoked', key)) this.#countDispensable(key)
    this.owner.onWrite()
  }

  delete(key: string): void {
    this.#records.delete(key)
    this.#logouts.delete(key)
    this.#dispensable.delete(key)
  }

  dropExpired(now: number): void {
    for (const [key, { until }] of this.#records) if (until <= now) this.delete(key)
    for (const [user, keys] of this.#tokensByUser) {
      this.#forgetEndedTokens(keys)
      if (keys.size === 0) this.#tokensByUser.delete(user)
    }
  }

  /** In batches, because the owner has to look at every session. */
  #countLogout(key: string): void {
    if (this.#logouts.add(key).size <= this.owner.maxSessions()) return
    const keys = [...this.#logouts]
    for (const logout of keys) this.delete(logout)
    this.owner.forgetLogins(new Set(keys.map(idIn)))
  }

  #countDispensable(key: string): void {
    this.#dispensable.delete(key)
    this.#dispensable.add(key)
    while (this.#dispensable.size > 3 * this.owner.maxSessions()) this.delete(this.#dispensable.oldest())
  }

  #countToken(key: string, { shiroRecord }: SessionData): void {
    const token: { login?: { principals?: unknown } } = Object(shiroRecord)
    const user = JSON.stringify(token.login?.principals)
    const keys = this.#tokensByUser.get(user) ?? new Set()
    this.#tokensByUser.set(user, keys.add(key))
    if (keys.size > MOST_TOKENS_OF_ONE_USER) this.#forgetEndedTokens(keys)
    for (const oldest of keys) {
      if (keys.size <= MOST_TOKENS_OF_ONE_USER) break
      keys.delete(oldest)
      this.#records.delete(oldest)
    }
  }

  #forgetEndedTokens(keys: Set<string>): void {
    for (const key of keys) if (!this.#records.has(key)) keys.delete(key)
  }
}
