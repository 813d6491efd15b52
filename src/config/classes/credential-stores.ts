import { MemoryCredentialStore } from '../../accounts/store/memory-credential-store.js'
import { SqlCredentialStore } from '../../accounts/store/sql-credential-store.js'
import { type ClassEntry, classEntry } from '../class-entry.js'
import { DATABASE_PROPERTIES } from './sql.js'

export const credentialStoreClasses: readonly ClassEntry[] = [
  classEntry({
    names: ['SqlCredentialStore'],
    type: SqlCredentialStore,
    properties: DATABASE_PROPERTIES,
    review(store) {
      store.checkSettings()
      return []
    },
  }),
  classEntry({
    names: ['MemoryCredentialStore'],
    type: MemoryCredentialStore,
    review: () => [
      {
        code: 'memory-credential-store',
        message:
          'MemoryCredentialStore forgets every second factor and mailed link at a restart or reload, and a password alone then logs in. Outside tests, use SqlCredentialStore.',
      },
    ],
  }),
]
