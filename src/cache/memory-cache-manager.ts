import { LRUCache } from 'lru-cache'
import { derived } from '../support/derived.js'
import type { Cache, CacheManager } from './cache.js'
import { limitFor } from './cache-limits.js'

/** A cache in this process. Its answers come at once. */
export interface MemoryCache<Value = unknown> extends Cache<Value> {
  get(key: string): Value | undefined
}

/** Caches in this process, each bounded and expiring. */
export class MemoryConstrainedCacheManager implements CacheManager {
  maxEntries = 10_000
  ttlMillis = 5 * 60_000
  /** By cache name, in place of `maxEntries`. */
  maxEntriesByCache = new Map<string, number | string>()
  /** By cache name, in place of `ttlMillis`. */
  ttlMillisByCache = new Map<string, number | string>()
  readonly #caches = new Map<string, MemoryCache>()

  getCache<Value = unknown>(name: string): MemoryCache<Value> {
    const cache = this.#caches.get(name) ?? this.#create(name)
    this.#caches.set(name, cache)
    return cache as MemoryCache<Value>
  }

  #create(name: string): MemoryCache {
    const maxSize = () => limitFor(name, this.maxEntriesByCache, this.maxEntries)
    const ttl = () => limitFor(name, this.ttlMillisByCache, this.ttlMillis)
    // Made on first use: a setter in [main] may ask for its cache before the limits are set.
    const entries = derived(
      () => [maxSize(), ttl()],
      // `max` would allocate every slot now.
      () =>
        new LRUCache<string, { value: unknown }>({
          maxSize: maxSize(),
          sizeCalculation: () => 1,
          ttl: ttl(),
          ttlResolution: 0,
        }),
    )
    return {
      get: (key) => entries().get(key)?.value,
      set: (key, value) => void entries().set(key, { value }),
      delete: (key) => void entries().delete(key),
      clear: () => entries().clear(),
    }
  }
}
