import { createHash, timingSafeEqual } from 'node:crypto'
import { CryptoError } from '../errors.js'

/** Text means its UTF-8 bytes. */
export type BytesLike = string | Uint8Array

export const BASE64_ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'

export function isBytesLike(value: unknown): value is BytesLike {
  return typeof value === 'string' || value instanceof Uint8Array
}

/** Always a copy, so that it can be zeroed and the caller may zero theirs. `what` names it in the error. */
export function copyBytes(value: BytesLike, what: string): Buffer {
  if (!isBytesLike(value)) throw new TypeError(`${what} must be a string or bytes`)
  return Buffer.from(value)
}

/** Lends `use` a copy of a secret, and zeroes the copy afterwards. */
export async function withCopy<T>(secret: BytesLike, what: string, use: (copy: Buffer) => Promise<T>): Promise<T> {
  const copy = copyBytes(secret, what)
  try {
    return await use(copy)
  } finally {
    copy.fill(0)
  }
}

/** Takes the same time wherever the two differ. Comparing digests hides a difference in length too. */
export function sameBytes(one: BytesLike, other: BytesLike): boolean {
  return timingSafeEqual(createHash('sha256').update(one).digest(), createHash('sha256').update(other).digest())
}

export function decodeHex(text: string): Buffer | undefined {
  return text.length % 2 === 0 && /^[0-9a-f]*$/i.test(text) ? Buffer.from(text, 'hex') : undefined
}

/** The padding may be left out. Node's own decoder would skip whatever it does not know. */
export function decodeBase64(text: string): Buffer | undefined {
  const wellFormed = text.endsWith('=') ? text.length % 4 === 0 : text.length % 4 !== 1
  return wellFormed && /^[A-Za-z0-9+/]*={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined
}

export function unpaddedBase64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/={1,2}$/, '')
}

/**
 * Hexadecimal after `0x`, or else padded Base64, of which one value in 4,096 begins with `0x` too. A mistyped digit
 * in a hexadecimal AES key is still refused, because with its `0x` no such key has a length that Base64 can have.
 */
export function decodeBytes(text: string): Buffer | undefined {
  const hex = text.startsWith('0x') ? decodeHex(text.slice(2)) : undefined
  return hex ?? (text.length % 4 === 0 ? decodeBase64(text) : undefined)
}

/**
 * Base64 as Shiro 1 read it, which hashes made with a careless private salt depend on: foreign characters are
 * dropped, and each character of an unfinished last group becomes a zero byte.
 */
export function decodeLegacyBase64(text: string): Buffer {
  const kept = text.replace(/[^A-Za-z0-9+/=]/g, '')
  const groups = Math.floor(kept.length / 4)
  let unpadded = kept.length
  while (kept[unpadded - 1] === '=') unpadded--
  const bytes = Buffer.alloc(Math.max(0, unpadded - groups))
  for (let group = 0; group < groups; group++) {
    // Padding reads as -1, which sets every bit where it stands in a group's first half.
    const [a = 0, b = 0, c = 0, d = 0] = Array.from(kept.slice(group * 4, group * 4 + 4), (character) =>
      BASE64_ALPHABET.indexOf(character),
    )
    bytes[group * 3] = (a << 2) | (b >> 4)
    if (c >= 0) bytes[group * 3 + 1] = (b << 4) | (c >> 2)
    if (c >= 0 && d >= 0) bytes[group * 3 + 2] = (c << 6) | d
  }
  return bytes
}

/** For a decoder's result, where bad text is an error. */
export function decoded(bytes: Buffer | undefined, problem: string): Buffer {
  if (!bytes) throw new CryptoError(problem)
  return bytes
}

/** A fixed-width column pads with spaces or zero bytes, and a hash from a file may end in a line break. */
export function withoutPadding(stored: string): string {
  let end = stored.length
  while (end > 0 && stored.charCodeAt(end - 1) <= 0x20) end--
  return stored.slice(0, end).trimStart()
}
