import type { FactorAccount } from '../../../accounts/factor.js'
import type { CredentialStore } from '../../../accounts/store/credential-store.js'
import { entryOf, readEntry } from '../../../accounts/store/entries.js'
import { updateEntry } from '../../../accounts/store/update-entry.js'
import { keyFor } from '../record.js'

const REMOVED = entryOf({ removed: true })
const REMEMBER_REMOVAL_MILLIS = 365 * 24 * 3_600_000

/** Whose each passkey is, by its credential id. */
export class PasskeyOwners {
  constructor(private readonly store: CredentialStore) {}

  async find(id: string): Promise<FactorAccount | 'removed' | undefined> {
    const text = await this.store.get(keyFor('passkey', id))
    if (text === undefined) return undefined
    if (text === REMOVED) return 'removed'
    const isWhole = (owner: Partial<FactorAccount>) =>
      typeof owner.realm === 'string' && typeof owner.principal === 'string'
    const { realm, principal } = readEntry<FactorAccount>(text, isWhole)
    return { realm, principal }
  }

  /** Says no if it is another account's. */
  claim(id: string, { realm, principal }: FactorAccount): Promise<boolean> {
    const claimed = entryOf({ realm, principal })
    return updateEntry(this.store, keyFor('passkey', id), (text) => {
      const next = text === undefined || text === REMOVED ? claimed : text
      return { next, result: next === claimed }
    })
  }

  retire(id: string): Promise<void> {
    const expiresAt = Date.now() + REMEMBER_REMOVAL_MILLIS
    return updateEntry(this.store, keyFor('passkey', id), () => ({ next: REMOVED, expiresAt, result: undefined }))
  }
}
