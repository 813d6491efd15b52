import { hash } from 'node:crypto'
import { UnavailableError } from '../../errors.js'

/** Hashed, since a name may be long, and a database may compare keys loosely. */
export const entryKey = (prefix: string, name: unknown) => `${prefix}:${hash('sha256', JSON.stringify(name))}`

export const entryOf = (members: object) => JSON.stringify({ v: 1, ...members })

/** What cannot be read is an outage, and never the same as no entry. */
export function readEntry<Entry>(text: string, isWhole: (entry: Partial<Entry>) => boolean): Entry {
  try {
    const entry = JSON.parse(text)
    if (entry.v === 1 && isWhole(entry)) return entry
  } catch {
    // The parser's message would quote the entry.
  }
  throw new UnavailableError('an entry of the credential store is damaged, or was written by a later release')
}
