import type { Awaitable } from '../support/awaitable.js'

export interface Cache<Value = unknown> {
  get(key: string): Awaitable<Value | undefined>
  set(key: string, value: Value): Awaitable<unknown>
  delete(key: string): Awaitable<unknown>
  clear(): Awaitable<unknown>
}

export interface CacheManager {
  getCache(name: string): Cache
}

/** How a realm chooses its cache. */
export interface CacheSettings {
  /** Used in place of the SecurityManager's. */
  readonly cacheManager?: CacheManager | undefined
  readonly cachingEnabled?: boolean
}
