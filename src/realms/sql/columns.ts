import { isUtf8 } from 'node:buffer'
import { types } from 'node:util'
import { isSlowHash } from '../../authc/matchers/index.js'
import type { Json } from '../../support/json.js'
import type { Row, Value } from './database.js'

export type SaltEncoding = 'base64' | 'hex' | 'text'

const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?$/
const HEX = /^(?:[0-9a-f]{2})*$/i

/** A column as text or bytes. NULL is undefined. */
export function valueAt(row: Row, at: number, what: string): Value | undefined {
  const cell = row[at]
  if (cell === null) return undefined
  if (typeof cell === 'string' || types.isUint8Array(cell)) return cell
  if (typeof cell === 'number' || typeof cell === 'bigint') return String(cell)
  if (types.isAnyArrayBuffer(cell)) return Buffer.from(cell)
  if (cell === undefined) throw new Error(`the query has no column ${at + 1}, for ${what}`)
  throw new Error(`column ${at + 1}, ${what}, is not text, bytes or a number. Cast it to text in the query`)
}

/** A column that names somebody. Bytes that are not UTF-8 are refused, since two of them could read as one name. */
export function nameAt(row: Row, at: number, what: string): string | undefined {
  const value = valueAt(row, at, what) ?? ''
  if (typeof value !== 'string' && !isUtf8(value)) throw new Error(`column ${at + 1}, ${what}, is not UTF-8 text`)
  return textOf(value) || undefined
}

/** An account's id, as text that no other id has. Bytes become hex digits. */
export function idAt(row: Row, at: number): string {
  const cell = row[at]
  if (typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER) {
    throw new Error('its idColumn has a number that the driver may have rounded. Cast it to text in the query')
  }
  const id = valueAt(row, at, 'the id')
  if (!id?.length) throw new Error('its idColumn is NULL or empty')
  return typeof id === 'string' ? id : Buffer.from(id).toString('hex')
}

/** A column of any type as plain JSON, which a cache or a session gives back unchanged. */
export function jsonAt(row: Row, at: number): Json {
  return JSON.parse(
    JSON.stringify(row[at] ?? null, function (this: Record<string, unknown>, key, value: unknown) {
      const cell = types.isAnyArrayBuffer(this[key]) ? new Uint8Array(this[key]) : this[key]
      if (types.isUint8Array(cell)) return Buffer.from(cell).toString('base64')
      if (typeof cell !== 'bigint') return value
      return Number.isSafeInteger(Number(cell)) ? Number(cell) : String(cell)
    }),
  )
}

/** Whether a stored password is empty, `!` or `*`, in a column of any width. */
export function marksClosed(password: Value): boolean {
  return /^(?:[!*][ \0]*)?$/.test(textOf(password))
}

/** A column that is only shown, and so may be any text. Nothing if it is NULL or blank. */
export function labelAt(row: Row, at: number, what: string): string | undefined {
  return textOf(valueAt(row, at, what) ?? '').trim() || undefined
}

/** The distinct names in the first column. An outer join leaves NULL there, which names nothing. */
export function namesIn(rows: readonly Row[], what: string): string[] {
  const names = rows.map((row) => textOf(valueAt(row, 0, what) ?? ''))
  return [...new Set(names)].filter((name) => name.trim() !== '')
}

/** A column of fixed width, sized for a longer digest, pads the hash string that an upgrade puts there. */
export function withoutPadding(password: Value): Value {
  if (!isSlowHash(password)) return password
  const text = textOf(password)
  let end = text.length
  while (text[end - 1] === ' ' || text[end - 1] === '\0') end--
  return text.slice(0, end)
}

/** Undefined for text in another encoding. Node's decoders would skip over it, and give a wrong salt in silence. */
export function decodeSalt(salt: Value, encoding: SaltEncoding): Value | undefined {
  if (typeof salt !== 'string' || encoding === 'text') return salt
  const compact = salt.replace(/\s/g, '')
  return (encoding === 'hex' ? HEX : BASE64).test(compact) ? Buffer.from(compact, encoding) : undefined
}

/** Hex digits are valid Base64 too, but hardly any real Base64 is made only of them. */
export function looksLikeHex(salt: Value | undefined): boolean {
  return typeof salt === 'string' && /^[0-9a-f]{16,}$/i.test(salt.trim())
}

export function sameValue(one: Value | null | undefined, other: Value | null | undefined): boolean {
  return Buffer.from(one ?? '').equals(Buffer.from(other ?? ''))
}

function textOf(value: Value): string {
  return typeof value === 'string' ? value : Buffer.from(value).toString()
}
