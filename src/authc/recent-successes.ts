import { hash, randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { AuthenticationInfo } from './contracts.js'

const MOST_REMEMBERED = 10_000

/**
 * Spares a client that sends its password with every request the slow hash. The digest is keyed, and covers the
 * stored hash, so a changed password never matches an old entry.
 */
export class RecentSuccesses {
  readonly #key = randomBytes(32).toString('base64')
  readonly #verifiedAt = new LRUCache<string, number>({ maxSize: MOST_REMEMBERED, sizeCalculation: () => 1 })

  digest({ principal, credentials, credentialsSalt }: AuthenticationInfo, password: Uint8Array | string): string {
    // SHA-3 is a sound MAC with the key in front, and one call costs a fraction of an Hmac object.
    const account = this.#key + JSON.stringify([principal, credentials, credentialsSalt])
    const input = Buffer.allocUnsafe(Buffer.byteLength(account) + Buffer.byteLength(password))
    input.set(typeof password === 'string' ? Buffer.from(password) : password, input.write(account))
    const digest = hash('sha3-256', input, 'base64')
    input.fill(0)
    return digest
  }

  has(digest: string, withinMillis: number): boolean {
    const verifiedAt = this.#verifiedAt.get(digest)
    return verifiedAt !== undefined && performance.now() - verifiedAt < withinMillis
  }

  add(digest: string): void {
    this.#verifiedAt.set(digest, performance.now())
  }
}
