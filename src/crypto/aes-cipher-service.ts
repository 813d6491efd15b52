import { type CipherGCMTypes, createCipheriv, createDecipheriv, randomBytes } from 'node:crypto'
import { CryptoError } from '../errors.js'
import type { Notice } from '../support/log.js'
import { Cautions } from './cautions.js'
import type { BytesLike } from './encoding.js'

// Shiro's GCM takes a whole block as its IV, not the usual 12 bytes.
const IV_BYTES = 16
const TAG_BYTES = 16
const KEY_BITS = [128, 192, 256]

const UNAUTHENTICATED: Notice = {
  code: 'unauthenticated-cipher',
  message: 'AES in CBC mode cannot tell when data was changed. Use it only to read old data, and write with GCM',
}

/** AES in Shiro's layout: the IV, the ciphertext and, under GCM, the tag. The key's length picks the strength. */
export class AesCipherService {
  readonly #cautions = new Cautions(() => (this.#mode === 'CBC' ? [UNAUTHENTICATED] : []))
  #mode: 'GCM' | 'CBC' = 'GCM'
  #keySize = 128

  /** `'CBC'` is for data from Shiro before 1.4.2. */
  get mode(): 'GCM' | 'CBC' {
    return this.#mode
  }

  set mode(mode: 'GCM' | 'CBC') {
    if (mode !== 'GCM' && mode !== 'CBC') throw new CryptoError('mode must be GCM or CBC')
    this.#mode = mode
  }

  /** The size in bits of a generated key. */
  get keySize(): number {
    return this.#keySize
  }

  set keySize(bits: number) {
    this.#keySize = checkKeyBits(bits)
  }

  generateNewKey(bits: number = this.#keySize): Buffer {
    return randomBytes(checkKeyBits(bits) / 8)
  }

  encrypt(plaintext: BytesLike, key: Uint8Array): Buffer {
    const iv = randomBytes(IV_BYTES)
    const cipher = createCipheriv(this.#cipherName(key), key, iv)
    this.#cautions.emit()
    const parts = [iv, cipher.update(plaintext), cipher.final()]
    return Buffer.concat(this.#mode === 'GCM' ? [...parts, cipher.getAuthTag()] : parts)
  }

  /** Throws CryptoError for a wrong key or damaged data. CBC notices only some of either. */
  decrypt(data: Uint8Array, key: Uint8Array): Buffer {
    if (!(data instanceof Uint8Array)) throw new TypeError('the data to decrypt must be bytes')
    const name = this.#cipherName(key)
    // CBC's padding makes at least one block, which is as long as GCM's tag.
    if (data.length < IV_BYTES + TAG_BYTES) throw new CryptoError('the encrypted data is too short')
    const end = this.#mode === 'GCM' ? data.length - TAG_BYTES : data.length
    try {
      const decipher = createDecipheriv(name, key, data.subarray(0, IV_BYTES))
      if (this.#mode === 'GCM') decipher.setAuthTag(data.subarray(end))
      return Buffer.concat([decipher.update(data.subarray(IV_BYTES, end)), decipher.final()])
    } catch {
      throw new CryptoError('cannot decrypt: the key or the mode is wrong, or the data is damaged')
    }
  }

  /** @internal */
  review(): Notice[] {
    return this.#cautions.take()
  }

  // Typed as GCM for the two tag methods, which are called only in that mode.
  #cipherName(key: Uint8Array): CipherGCMTypes {
    if (!(key instanceof Uint8Array)) throw new TypeError("the key must be bytes, such as Buffer.from(text, 'base64')")
    return `aes-${checkKeyBits(key.length * 8)}-${this.#mode.toLowerCase()}` as CipherGCMTypes
  }
}

export function checkKeyBits(bits: number): number {
  if (!KEY_BITS.includes(bits)) throw new CryptoError('an AES key must have 128, 192 or 256 bits (16, 24 or 32 bytes)')
  return bits
}
