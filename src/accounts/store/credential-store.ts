import type { Awaitable } from '../../support/awaitable.js'

/** Durable and atomic, which session stores are not. An entry that has expired counts as none. */
export interface CredentialStore {
  get(key: string): Awaitable<string | undefined>
  /**
   * Stores `next` only if the key still holds `expected`, and says whether it did. `undefined` is no entry, so it
   * creates and deletes too. `expiresAt` is in milliseconds since 1970.
   */
  compareAndSet(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    expiresAt?: number,
  ): Awaitable<boolean>
}
