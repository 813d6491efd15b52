import { CryptoError, UnknownAlgorithmError } from '../errors.js'
import { Argon2Hash } from './argon2-hash.js'
import { BCryptHash } from './bcrypt-hash.js'
import { parseBareCrypt } from './crypt-strings.js'
import { findDigest } from './digest-algorithms.js'
import { decodeBase64, decoded } from './encoding.js'
import type { Hash } from './hash.js'
import { checkLength } from './limits.js'
import { SALT_BYTES } from './random.js'
import { SimpleHash } from './simple-hash.js'

/** Turns a hash into the text that is stored. */
export interface HashFormat {
  format(hash: Hash): string
}

/** A format that keeps the salt and the settings, so it can be read back. */
export interface ParsableHashFormat extends HashFormat {
  /** Throws for text that is not in this format. */
  parse(text: string): Hash
}

export function isParsable(format: HashFormat | undefined): format is ParsableHashFormat {
  return typeof (format as ParsableHashFormat | undefined)?.parse === 'function'
}

/** The bytes alone: no salt, no settings. */
export class HexFormat implements HashFormat {
  format(hash: Hash): string {
    return hash.toHex()
  }
}

/** The bytes alone: no salt, no settings. */
export class Base64Format implements HashFormat {
  format(hash: Hash): string {
    return hash.toBase64()
  }
}

const SHIRO_1 = /^\$shiro1\$([^$]*)\$(\d{1,15})\$([^$]*)\$([^$]*)$/
const SHIRO_2 = '$shiro2'

/** `$shiro1$algorithm$iterations$salt$hash`, for digests. */
export class Shiro1CryptFormat implements ParsableHashFormat {
  readonly id = 'shiro1'

  format(hash: Hash): string {
    if (!(hash instanceof SimpleHash)) throw new CryptoError('the shiro1 format holds only digests. Use shiro2')
    return ['$shiro1', hash.algorithmName, hash.iterations, hash.salt.toString('base64'), hash.toBase64()].join('$')
  }

  parse(text: string): SimpleHash {
    const [, algorithmName = '', iterations, salt = '', hash = ''] = SHIRO_1.exec(text) ?? []
    if (!iterations) throw new CryptoError('a shiro1 hash must look like $shiro1$SHA-256$500000$salt$hash')
    // No part of a stored value goes into a message: it could be a password in the wrong column.
    if (!findDigest(algorithmName)) throw new UnknownAlgorithmError('the shiro1 hash names an unknown digest')
    const saltBytes = decoded(decodeBase64(salt), 'the salt is not Base64')
    return SimpleHash.fromBase64String(algorithmName, hash, saltBytes, Number(iterations))
  }
}

/** `$shiro2` in front of an Argon2 or bcrypt string. */
export class Shiro2CryptFormat implements ParsableHashFormat {
  readonly id = 'shiro2'

  format(hash: Hash): string {
    if (!(hash instanceof Argon2Hash || hash instanceof BCryptHash)) {
      throw new CryptoError('the shiro2 format holds only Argon2 and bcrypt. Use shiro1')
    }
    checkLength('the salt of a shiro2 hash', hash.salt, SALT_BYTES)
    return SHIRO_2 + hash.formatToCryptString()
  }

  parse(text: string): Argon2Hash | BCryptHash {
    if (!text.startsWith(`${SHIRO_2}$`)) throw new CryptoError('a shiro2 hash must begin with $shiro2$')
    const hash = parseBareCrypt(text.slice(SHIRO_2.length))
    checkLength('the salt of a shiro2 hash', hash.salt, SALT_BYTES)
    return hash
  }
}

/** The one of Shiro's two formats that holds this kind of hash. */
export function cryptFormatFor(hash: Hash): ParsableHashFormat {
  return hash instanceof SimpleHash ? new Shiro1CryptFormat() : new Shiro2CryptFormat()
}
