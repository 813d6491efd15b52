import { entryKey, entryOf, type FactorAccount, type PluginStore, readEntry } from '../../../plugin/index.js'

const REMOVED = entryOf({ removed: true })
const REMEMBER_REMOVAL_MILLIS = 365 * 24 * 3_600_000

/** Whose each passkey is, by its credential id. */
export class PasskeyOwners {
  constructor(private readonly store: PluginStore) {}

  async find(id: string): Promise<FactorAccount | 'removed' | undefined> {
    const text = await this.store.get(entryKey('passkey', id))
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
    return this.store.update(entryKey('passkey', id), (text) => {
      const next = text === undefined || text === REMOVED ? claimed : text
      return { next, result: next === claimed }
    })
  }

  retire(id: string): Promise<void> {
    const expiresAt = Date.now() + REMEMBER_REMOVAL_MILLIS
    return this.store.update(entryKey('passkey', id), () => ({ next: REMOVED, expiresAt, result: undefined }))
  }
}
