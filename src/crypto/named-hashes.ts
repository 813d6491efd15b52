import type { HashSource } from './digest.js'
import type { BytesLike } from './encoding.js'
import { asFinished, type SaltOrIterations, SimpleHash } from './simple-hash.js'

/** SimpleHash with its first argument, the algorithm, filled in. */
export interface NamedHashClass {
  new (source: BytesLike, salt?: SaltOrIterations, iterations?: number): SimpleHash
  compute(source: HashSource, salt?: SaltOrIterations, iterations?: number): Promise<SimpleHash>
  fromBytes(bytes: Uint8Array, salt?: SaltOrIterations, iterations?: number): SimpleHash
  fromHexString(hex: string, salt?: SaltOrIterations, iterations?: number): SimpleHash
  fromBase64String(text: string, salt?: SaltOrIterations, iterations?: number): SimpleHash
}

type Settings = [salt?: SaltOrIterations, iterations?: number]

// Seen without its static methods, whose parameters a subclass would otherwise have to keep.
const Base: new (algorithmName: string, source: BytesLike, ...settings: Settings) => SimpleHash = SimpleHash

function namedHashClass(className: string, algorithmName: string): NamedHashClass {
  const adopt = (hash: SimpleHash): SimpleHash => new NamedHash(asFinished(hash.bytes), hash.salt, hash.iterations)

  class NamedHash extends Base {
    constructor(source: BytesLike, ...settings: Settings) {
      super(algorithmName, source, ...settings)
    }

    static async compute(source: HashSource, ...settings: Settings): Promise<SimpleHash> {
      return adopt(await SimpleHash.compute(algorithmName, source, ...settings))
    }

    static fromBytes(bytes: Uint8Array, ...settings: Settings): SimpleHash {
      return adopt(SimpleHash.fromBytes(algorithmName, bytes, ...settings))
    }

    static fromHexString(hex: string, ...settings: Settings): SimpleHash {
      return adopt(SimpleHash.fromHexString(algorithmName, hex, ...settings))
    }

    static fromBase64String(text: string, ...settings: Settings): SimpleHash {
      return adopt(SimpleHash.fromBase64String(algorithmName, text, ...settings))
    }
  }
  return Object.defineProperty(NamedHash, 'name', { value: className })
}

export const Md2Hash = namedHashClass('Md2Hash', 'MD2')
export const Md5Hash = namedHashClass('Md5Hash', 'MD5')
export const Sha1Hash = namedHashClass('Sha1Hash', 'SHA-1')
export const Sha256Hash = namedHashClass('Sha256Hash', 'SHA-256')
export const Sha384Hash = namedHashClass('Sha384Hash', 'SHA-384')
export const Sha512Hash = namedHashClass('Sha512Hash', 'SHA-512')

export type Md2Hash = SimpleHash
export type Md5Hash = SimpleHash
export type Sha1Hash = SimpleHash
export type Sha256Hash = SimpleHash
export type Sha384Hash = SimpleHash
export type Sha512Hash = SimpleHash
