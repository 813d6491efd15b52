import { randomBytes } from 'node:crypto'

/** The size of every salt made here, and the only one that Java's Argon2 and bcrypt take. */
export const SALT_BYTES = 16

export interface RandomNumberGenerator {
  nextBytes(length?: number): Uint8Array
}

/** Random bytes from the operating system. */
export class SecureRandomNumberGenerator implements RandomNumberGenerator {
  #defaultNextBytesSize = SALT_BYTES

  get defaultNextBytesSize(): number {
    return this.#defaultNextBytesSize
  }

  set defaultNextBytesSize(length: number) {
    this.#defaultNextBytesSize = checkSize(length)
  }

  nextBytes(length: number = this.#defaultNextBytesSize): Buffer {
    return randomBytes(checkSize(length))
  }
}

function checkSize(length: number): number {
  if (!Number.isInteger(length) || length < 1)
    throw new RangeError('the number of bytes must be a whole number above 0')
  return length
}
