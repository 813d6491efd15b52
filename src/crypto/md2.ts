// MD2 (RFC 1319), which OpenSSL no longer has. It is here only to verify old hashes.

/** The RFC's permutation of the 256 bytes. */
export const MD2_TABLE: Uint8Array = Buffer.from(
  '292e43c9a2d87c013d3654a1ecf0061362a705f3c0c7738c98932bd9bc4c82ca' +
    '1e9b573cfdd4e01667426f188a17e512be4ec4d6da9ede49a0fbf58ebb2fee7a' +
    'a968799115b2073f94c210890b225f21807f5d9a5a903227353ecce7bff79703' +
    'ff1930b348a5b5d1d75e922aac56aac64fb838d296a47db676fc6be29c7404f1' +
    '459d705964718720865bcf65e62da8021b6025adaeb0b9f61c46616934407e0f' +
    '5547a323dd51af3ac35cf9cebac5ea262c530d6e85288409d3dfcdf441814d52' +
    '6adc37c86cc1abfa24e17b080cbdb14a7888958be363e86de9cbd5fe3b001d39' +
    'f2efb70e6658d0e4a67772f8eb754b0a314450b48fed1f1adb998d339f118314',
  'hex',
)

const BLOCK = 16

/**
 * Mixes one block into `state`: 48 bytes of work space, which begin with the digest, then the 16 of the checksum.
 * A worker runs this function from its source, so it refers to nothing outside itself.
 */
export function absorbMd2(state: Uint8Array, block: Uint8Array, table: Uint8Array): void {
  let carry = state[63] as number
  for (let at = 0; at < 16; at++) {
    const byte = block[at] as number
    state[16 + at] = byte
    state[32 + at] = byte ^ (state[at] as number)
    carry = (state[48 + at] as number) ^ (table[byte ^ carry] as number)
    state[48 + at] = carry
  }
  carry = 0
  for (let pass = 0; pass < 18; pass++) {
    for (let at = 0; at < 48; at++) {
      carry = (state[at] as number) ^ (table[carry] as number)
      state[at] = carry
    }
    carry = (carry + pass) & 0xff
  }
}

/** The part of `node:crypto`'s Hash that we use. */
export class Md2 {
  readonly #state = new Uint8Array(64)
  readonly #block = new Uint8Array(BLOCK)
  #filled = 0

  update(bytes: Uint8Array): this {
    for (const byte of bytes) {
      this.#block[this.#filled] = byte
      this.#filled = (this.#filled + 1) % BLOCK
      if (this.#filled === 0) absorbMd2(this.#state, this.#block, MD2_TABLE)
    }
    return this
  }

  digest(): Buffer {
    const missing = BLOCK - this.#filled
    this.update(new Uint8Array(missing).fill(missing))
    this.update(this.#state.slice(48))
    return Buffer.from(this.#state.subarray(0, BLOCK))
  }
}
