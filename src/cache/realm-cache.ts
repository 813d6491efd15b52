import { randomUUID } from 'node:crypto'
import { AuthenticationError } from '../errors.js'
import { type Awaitable, andThen, attempt, isPending, withinTime } from '../support/awaitable.js'
import { foldName } from '../support/fold-name.js'
import { FAILURES_OF_A_HUNG_SERVER, HUNG_READ_MILLIS } from '../support/hung-server.js'
import { blame, type Log } from '../support/log.js'
import { quote } from '../support/text.js'
import type { Cache, CacheManager } from './cache.js'

/** Each realm cache has a second one, whose name ends in this. */
export const STAMPS_SUFFIX = '.stamps'

/** The stamp that every clearing deletes. No folded name has capitals. */
const ANYBODY = 'ANYBODY'

interface CacheEntry<Value> {
  readonly v: 1
  readonly realm: string
  /** The folded principal. */
  readonly owner: string
  readonly stamp: string
  readonly value: Value
}

interface Options<Value> {
  readonly realm: string
  /** Keeps applications apart in a cache that they share. Empty for one that has no name. */
  readonly application: string
  readonly log: Log
  readonly timeoutMillis: number
  /** What fails this is neither stored, shared nor believed. */
  isUsable(value: Value): boolean
  principalOf(value: Value): string
}

/**
 * A realm's answers. An entry counts only while it bears its owner's present stamp, so deleting one stamp reaches
 * every name that the owner logs in by. An answer is stored only if nothing was cleared while it was fetched, in any
 * process. A cache that is down is passed by: the realm has the truth.
 */
export class RealmCache<Value> {
  readonly #entries: Cache
  readonly #stamps: Cache
  readonly #options: Options<Value>
  readonly #label: string
  readonly #stamping = new Map<string, PromiseLike<string>>()
  readonly #fetching = new Map<string, PromiseLike<Value>>()
  #failuresInARow = 0

  constructor(manager: CacheManager, name: string, options: Options<Value>) {
    this.#entries = manager.getCache(name)
    this.#stamps = manager.getCache(name + STAMPS_SUFFIX)
    this.#options = options
    this.#label = `cache ${quote(name)}`
  }

  /** `variant` is whatever else the answer depends on. */
  read(name: string, variant: string, fetch: () => Awaitable<Value>): Awaitable<Value> {
    const key = this.#keyOf(name, variant)
    const looking = this.#tolerate(() =>
      andThen<Value | undefined, { value: Value } | { since: string }>(this.#lookUp(key), (value) =>
        value === undefined ? andThen(this.#stampOf(ANYBODY), (since) => ({ since })) : { value },
      ),
    )
    return andThen(looking, (found) => {
      if (!found) return fetch()
      return 'value' in found ? found.value : this.#fetchOnce(key, found.since, fetch)
    })
  }

  /** Without a principal, everybody. */
  async forget(principal?: string): Promise<void> {
    this.#stamping.clear()
    const deleting = async () => {
      // In this order: `#store` reads the owner's stamp first, and this one last.
      await this.#stamps.delete(ANYBODY)
      if (principal === undefined) await this.#stamps.clear()
      else
        await Promise.all([this.#stamps.delete(foldName(principal)), this.#entries.delete(this.#keyOf(principal, ''))])
    }
    await withinTime(deleting(), this.#options.timeoutMillis, this.#label)
  }

  #keyOf(name: string, variant: string): string {
    const { application } = this.#options
    if (application !== '') return JSON.stringify([name, variant, application])
    return variant === '' && name[0] !== '[' ? name : JSON.stringify([name, variant])
  }

  #lookUp(key: string): Awaitable<Value | undefined> {
    return andThen(this.#entries.get(key), (found) => {
      const entry = found as CacheEntry<Value> | undefined
      const { realm, isUsable } = this.#options
      if (entry?.v !== 1 || entry.realm !== realm || !entry.value || !isUsable(entry.value)) return undefined
      return andThen(this.#stamps.get(entry.owner), (stamp) => (stamp === entry.stamp ? entry.value : undefined))
    })
  }

  #stampOf(owner: string): Awaitable<string> {
    return andThen(this.#stamps.get(owner), (present) => {
      if (typeof present === 'string') return present
      const underWay = this.#stamping.get(owner)
      if (underWay) return underWay
      const stamp = randomUUID()
      const setting = withinTime(this.#stamps.set(owner, stamp), this.#options.timeoutMillis, 'it')
      return share(
        this.#stamping,
        owner,
        andThen(setting, () => stamp),
      )
    })
  }

  #fetchOnce(key: string, since: string, fetch: () => Awaitable<Value>): Awaitable<Value> {
    const { isUsable } = this.#options
    const underWay = this.#fetching.get(since + key)
    if (underWay) {
      // Any other answer, or a refusal, may be about the other caller's password.
      return underWay.then(
        (value) => (isUsable(value) ? value : fetch()),
        (error) => (error instanceof AuthenticationError ? fetch() : Promise.reject(error)),
      )
    }
    const fetching = andThen(fetch(), (value) => {
      const storing = isUsable(value) ? this.#tolerate(() => this.#store(key, value, since)) : undefined
      return andThen(storing, () => value)
    })
    return share(this.#fetching, since + key, fetching)
  }

  #store(key: string, value: Value, since: string): Awaitable<unknown> {
    const { realm, principalOf } = this.#options
    const owner = foldName(principalOf(value))
    return andThen(this.#stampOf(owner), (stamp) => {
      const entry: CacheEntry<Value> = { v: 1, realm, owner, stamp, value }
      return andThen(this.#stamps.get(ANYBODY), (present) => present === since && this.#entries.set(key, entry))
    })
  }

  #tolerate<T>(work: () => Awaitable<T>): Awaitable<T | undefined> {
    return attempt<T | undefined>(
      () => this.#waitFor(withinTime(work(), this.#options.timeoutMillis, 'it')),
      (error) => {
        this.#failuresInARow++
        if (error instanceof Error) blame(error, this.#label)
        this.#options.log.failure(`${this.#label} failed`, error, 'cache')
        return undefined
      },
    )
  }

  #waitFor<T>(answer: Awaitable<T>): Awaitable<T> {
    if (this.#failuresInARow === 0) return answer
    // Also an answer that comes too late for a shortened wait shows that the cache is back.
    const watched = andThen(answer, (value) => {
      this.#failuresInARow = 0
      this.#options.log.answered(this.#label)
      return value
    })
    return this.#failuresInARow < FAILURES_OF_A_HUNG_SERVER ? watched : withinTime(watched, HUNG_READ_MILLIS, 'it')
  }
}

function share<T>(underWay: Map<string, PromiseLike<T>>, key: string, work: Awaitable<T>): Awaitable<T> {
  if (!isPending(work)) return work
  underWay.set(key, work)
  const done = () => underWay.get(key) === work && underWay.delete(key)
  work.then(done, done)
  return work
}
