import { LRUCache } from 'lru-cache'
import { UnavailableError } from '../errors.js'
import { withinTime } from '../support/awaitable.js'
import { messageOf } from '../support/text.js'
import type { AttemptLedger } from './attempt-ledger.js'
import type { Cache, CacheManager } from './cache.js'
import { limitFor } from './cache-limits.js'
import { redisLedger, type SendCommand } from './redis-ledger.js'

/** A client of the `redis` package, for one server. */
export interface RedisClient {
  readonly isReady?: boolean
  sendCommand(args: string[]): Promise<unknown>
}

const LARGE_ENTRY = 1024
const PARSED_CHARACTERS = 16 * 1024 * 1024

/** Caches, and the retry limit's count, shared by every process on one Redis server. Values are stored as JSON. */
export class RedisCacheManager implements CacheManager {
  /** The application's own. It is never connected or closed from here. */
  client: RedisClient | undefined
  keyPrefix = 'shiro:'
  ttlMillis = 5 * 60_000
  /** By cache name, in place of `ttlMillis`. */
  ttlMillisByCache = new Map<string, number | string>()
  timeoutMillis = 1000
  /** While a large entry's text stays the same, so does its object, and its grants are not indexed again. */
  readonly #parsed = new LRUCache<string, { text: string; value: unknown }>({
    maxSize: PARSED_CHARACTERS,
    sizeCalculation: ({ text }) => text.length,
  })

  constructor(client?: RedisClient) {
    this.client = client
  }

  getCache<Value = unknown>(name: string): Cache<Value> {
    const prefix = () => `${this.keyPrefix}1:cache:${encodeURIComponent(name)}:`
    return {
      get: async (key) => this.#parse(prefix() + key, await this.#send('GET', prefix() + key)) as Value | undefined,
      set: async (key, value) => {
        const millis = limitFor(name, this.ttlMillisByCache, this.ttlMillis)
        await this.#send('SET', prefix() + key, JSON.stringify(value ?? null), 'PX', `${millis}`)
      },
      delete: async (key) => void (await this.#send('DEL', prefix() + key)),
      clear: () => this.#deleteAll(prefix()),
    }
  }

  /** @internal */
  ledger(): AttemptLedger {
    return redisLedger(this.#send, `${this.keyPrefix}1:attempts:`)
  }

  #parse(key: string, reply: unknown): unknown {
    if (reply === null || reply === undefined) return undefined
    const text = String(reply)
    const known = this.#parsed.get(key)
    if (known?.text === text) return known.value
    try {
      const value: unknown = JSON.parse(text, text.length < LARGE_ENTRY ? undefined : (_, part) => Object.freeze(part))
      if (text.length >= LARGE_ENTRY) this.#parsed.set(key, { text, value })
      return value ?? undefined
    } catch {
      // Not ours, or damaged: a miss, which the next `set` mends.
      return undefined
    }
  }

  async #deleteAll(prefix: string): Promise<void> {
    const pattern = `${prefix.replace(/[\\*?[\]]/g, '\\$&')}*`
    let cursor = '0'
    do {
      const [next, keys] = (await this.#send('SCAN', cursor, 'MATCH', pattern, 'COUNT', '1000')) as [string, string[]]
      if (keys.length > 0) await this.#send('DEL', ...keys)
      cursor = String(next)
    } while (cursor !== '0')
  }

  readonly #send: SendCommand = async (...args) => {
    try {
      if (!this.client) throw new Error('RedisCacheManager has no client')
      // The client would queue the command, and run it long after we gave up.
      if (this.client.isReady === false) throw new Error('the client is not connected')
      return await withinTime(this.client.sendCommand(args), this.timeoutMillis, 'it')
    } catch (cause) {
      throw new UnavailableError(`Redis failed: ${messageOf(cause)}`, { cause })
    }
  }
}
