import { ssoClasses } from '../plugins/providers/classes.js'
import type { ClassEntry } from './class-entry.js'
import { coreClasses } from './classes/core.js'
import { credentialStoreClasses } from './classes/credential-stores.js'
import { cryptoClasses } from './classes/crypto.js'
import { factorClasses } from './classes/factors.js'
import { filterClasses } from './classes/filters.js'
import { ldapClasses } from './classes/ldap.js'
import { accountClasses } from './classes/password-policy.js'
import { sessionClasses } from './classes/sessions.js'
import { sqlClasses } from './classes/sql.js'

const ENTRIES = [
  ...coreClasses,
  ...sessionClasses,
  ...filterClasses,
  ...cryptoClasses,
  ...sqlClasses,
  ...ldapClasses,
  ...accountClasses,
  ...factorClasses,
  ...ssoClasses,
  ...credentialStoreClasses,
]
const BY_NAME = new Map(ENTRIES.flatMap((entry) => entry.names.map((name) => [name, entry] as const)))
const BY_PROTOTYPE = new Map<unknown, ClassEntry[]>()
for (const entry of ENTRIES)
  BY_PROTOTYPE.set(entry.type.prototype, [...(BY_PROTOTYPE.get(entry.type.prototype) ?? []), entry])

export const CLASS_NAMES: readonly string[] = [...BY_NAME.keys()]

export function entryNamed(name: string): ClassEntry | undefined {
  return BY_NAME.get(name)
}

/** The entries that cover an object, its own class's first. */
export function entriesFor(object: object): ClassEntry[] {
  const entries: ClassEntry[] = []
  for (let level = Object.getPrototypeOf(object); level; level = Object.getPrototypeOf(level)) {
    entries.push(...(BY_PROTOTYPE.get(level) ?? []))
  }
  return entries
}

/** Of one of our classes itself, not of an application's subclass. */
export function isBuiltIn(object: object): boolean {
  return BY_PROTOTYPE.has(Object.getPrototypeOf(object))
}
