import type { ClassEntry } from './class-entry.js'
import { coreClasses } from './classes/core.js'
import { credentialStoreClasses } from './classes/credential-stores.js'
import { cryptoClasses } from './classes/crypto.js'
import { filterClasses } from './classes/filters.js'
import { ldapClasses } from './classes/ldap.js'
import { passwordPolicyClasses } from './classes/password-policy.js'
import { sessionClasses } from './classes/sessions.js'
import { sqlClasses } from './classes/sql.js'
import { BUILT_IN_PLUGINS } from './plugins.js'

const ENTRIES: readonly ClassEntry[] = [
  ...coreClasses,
  ...sessionClasses,
  ...filterClasses,
  ...cryptoClasses,
  ...sqlClasses,
  ...ldapClasses,
  ...passwordPolicyClasses,
  ...BUILT_IN_PLUGINS.flatMap(({ classes = [] }) => classes),
  ...credentialStoreClasses,
]
const BY_NAME = new Map(ENTRIES.flatMap((entry) => entry.names.map((name) => [name, entry] as const)))
const BY_PROTOTYPE = new Map<unknown, ClassEntry[]>()
describeClasses(ENTRIES)

/** An entry is about its own class alone, so those of one application's plug-ins do no harm to another. */
export function describeClasses(entries: readonly ClassEntry[]): void {
  for (const entry of entries) {
    const known = BY_PROTOTYPE.get(entry.type.prototype) ?? []
    if (!known.includes(entry)) BY_PROTOTYPE.set(entry.type.prototype, [...known, entry])
  }
}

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
