import { hash, randomFillSync } from 'node:crypto'

/** The keys of our own records start with this; no session's does. */
export const RECORD_PREFIX = 'shiro-'

const PREFIXES = {
  ended: `${RECORD_PREFIX}e-`,
  list: `${RECORD_PREFIX}l-`,
  revoked: `${RECORD_PREFIX}r-`,
  seen: `${RECORD_PREFIX}s-`,
  token: `${RECORD_PREFIX}t-`,
} as const

export type RecordKind = keyof typeof PREFIXES

const ID_LENGTH = 28

const ID_BYTES = ID_LENGTH / 2
/** Drawn in batches, since every request with a header's login needs an id. */
const drawn = Buffer.alloc(256 * ID_BYTES)
let used = drawn.length

/** Names something, and opens nothing. */
export function newId(): string {
  if (used === drawn.length) {
    randomFillSync(drawn)
    used = 0
  }
  used += ID_BYTES
  return drawn.toString('hex', used - ID_BYTES, used)
}

const COUNT_LENGTH = 10
let count = 0

/** As `newId`, and it sorts after every one that this process has made, whatever the clock does. */
export const newOrderedId = () => (count++).toString(16).padStart(COUNT_LENGTH, '0') + newId().slice(COUNT_LENGTH)

// Hexadecimal, because some stores' keys ignore case and others become file names. At most 36 characters, because
// some SQL stores hold no more.
export const keyFor = (kind: RecordKind, id: string) => PREFIXES[kind] + id.slice(0, ID_LENGTH)

export const hashedKey = (kind: RecordKind, text: string) => keyFor(kind, hash('sha256', text))

export const isKeyOf = (kind: RecordKind, key: string) => key.startsWith(PREFIXES[kind])

export const idIn = (key: string) => key.slice(PREFIXES.ended.length)
