import { createHmac, createSecretKey, randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { AuthenticationInfo } from './contracts.js'

const MOST_REMEMBERED = 10_000

/**
 * Spares a client that sends its password with every request the slow hash. The digest is keyed, and covers the
 * stored hash, so a changed password never matches an old entry.
 */
export class RecentSuccesses {
  readonly #key = createSecretKey(randomBytes(32))
  readonly #verifiedAt = new LRUCache<string, number>({ maxSize: MOST_REMEMBERED, sizeCalculation: () => 1 })

  digest({ principal, credentials, credentialsSalt }: AuthenticationInfo, password: Uint8Array | string): string {
    const account = JSON.stringify([principal, credentials, credentialsSalt])
    return createHmac('sha256', this.#key).update(account).update(password).digest('base64')
  }

  has(digest: string, withinMillis: number): boolean {
    const verifiedAt = this.#verifiedAt.get(digest)
    return verifiedAt !== undefined && performance.now() - verifiedAt < withinMillis
  }

  add(digest: string): void {
    this.#verifiedAt.set(digest, performance.now())
  }
}
