import { UnknownAlgorithmError } from '../errors.js'
import { Argon2Hash } from './argon2-hash.js'
import { BCryptHash } from './bcrypt-hash.js'

export const KEY_RING_PREFIX = '$keyring$'

const ARGON2 = /^\$argon2(?:id|i|d)\$/
const BCRYPT = /^\$2[aby]\$/
// `$id$...$`, also behind Spring's `{id}`, and the hashes of phpass and Drupal, which have one `$` fewer.
const ANY_CRYPT = /^(?:\{[\w@-]+\})?\$(?:[\w,=-]{1,32}\$[^$]*\$|[PHS]\$[./A-Za-z0-9]{31,}$)/

/** Argon2 or bcrypt as Node applications store them, with no `$shiro2$` in front. */
export function isBareCrypt(text: string): boolean {
  return ARGON2.test(text) || BCRYPT.test(text)
}

export function parseBareCrypt(text: string): Argon2Hash | BCryptHash {
  if (ARGON2.test(text)) return Argon2Hash.fromString(text)
  if (BCRYPT.test(text)) return BCryptHash.fromString(text)
  throw new UnknownAlgorithmError('the hash is neither Argon2 nor bcrypt')
}

/** Begins like a hash that carries its own settings and that we can verify. It may still be malformed. */
export function isKnownCrypt(text: string): boolean {
  return text.startsWith('$shiro1$') || text.startsWith('$shiro2$') || isBareCrypt(text)
}

/** A hash or ciphertext of a key ring, whole or damaged. */
export function isKeyRingValue(text: string): boolean {
  return /^\$keyring(?:-data)?\$/.test(text)
}

/** Looks like some system's hash, so it must never be taken for the password itself. */
export function isAnyCrypt(text: string): boolean {
  return isKnownCrypt(text) || isKeyRingValue(text) || ANY_CRYPT.test(text)
}

/** Unix's marks for an account without a password, alone or in front of the hash that they disable. */
export function isLockMark(text: string): boolean {
  const rest = text.replace(/^(?:!!?|\*)/, '')
  return rest !== text && (rest === '' || isAnyCrypt(rest))
}
