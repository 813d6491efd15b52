export { CryptoError, UnknownAlgorithmError, UnknownKeyError } from '../errors.js'
export { AesCipherService } from './aes-cipher-service.js'
export { Argon2Hash, type Argon2Settings } from './argon2-hash.js'
export { BCryptHash, type BCryptSettings } from './bcrypt-hash.js'
export type { HashSource } from './digest.js'
export { DefaultHashFormatFactory } from './format-factory.js'
export {
  Base64Format,
  type HashFormat,
  HexFormat,
  type ParsableHashFormat,
  Shiro1CryptFormat,
  Shiro2CryptFormat,
} from './formats.js'
export type { Hash } from './hash.js'
export { DefaultHashService, type HashRequest } from './hash-service.js'
export { KeyRing } from './key-ring.js'
export { Md2Hash, Md5Hash, Sha1Hash, Sha256Hash, Sha384Hash, Sha512Hash } from './named-hashes.js'
export { DefaultPasswordService, type PasswordService } from './password-service.js'
export { type RandomNumberGenerator, SecureRandomNumberGenerator } from './random.js'
export { SimpleHash } from './simple-hash.js'
