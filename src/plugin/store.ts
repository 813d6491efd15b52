import type { CredentialStore } from '../accounts/store/credential-store.js'
import { type Change, updateEntry } from '../accounts/store/update-entry.js'

/** One plug-in's part of the credential store, which all applications on that store share. A failure is an outage. */
export class PluginStore implements CredentialStore {
  readonly #store: CredentialStore
  readonly #prefix: string

  /** @internal */
  constructor(store: CredentialStore, prefix: string) {
    this.#store = store
    this.#prefix = prefix
  }

  async get(key: string): Promise<string | undefined> {
    return this.#store.get(this.#prefix + key)
  }

  async compareAndSet(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    expiresAt?: number,
  ): Promise<boolean> {
    return this.#store.compareAndSet(this.#prefix + key, expected, next, expiresAt)
  }

  /** Changes an entry atomically. `change` runs again whenever another writer came first, and throws to change nothing. */
  update<Result>(
    key: string,
    change: (present: string | undefined) => Change<Result> | PromiseLike<Change<Result>>,
  ): Promise<Result> {
    return updateEntry(this, key, change)
  }
}
