import type { CredentialStore } from './credential-store.js'
import { checkChange, checkKey, SWEEP_MILLIS } from './entry-limits.js'

/** For tests. Every factor and mailed link is lost when the process ends, and no other process sees them. */
export class MemoryCredentialStore implements CredentialStore {
  readonly #entries = new Map<string, { readonly value: string; readonly expiry: number }>()
  #sweptAt = Date.now()

  async get(key: string): Promise<string | undefined> {
    checkKey(key)
    return this.#read(key)
  }

  async compareAndSet(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    expiresAt?: number,
  ): Promise<boolean> {
    const expiry = checkChange(key, expected, next, expiresAt)
    this.#sweep()
    if (this.#read(key) !== expected) return false
    if (next === undefined) this.#entries.delete(key)
    else this.#entries.set(key, { value: next, expiry })
    return true
  }

  #read(key: string): string | undefined {
    const entry = this.#entries.get(key)
    return entry && entry.expiry > Date.now() ? entry.value : undefined
  }

  #sweep(): void {
    const now = Date.now()
    if (Math.abs(now - this.#sweptAt) < SWEEP_MILLIS) return
    this.#sweptAt = now
    for (const [key, { expiry }] of this.#entries) if (expiry <= now) this.#entries.delete(key)
  }
}
