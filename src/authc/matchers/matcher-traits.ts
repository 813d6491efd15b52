// What the authenticator and `shiro check` need to know about a matcher, without its being part of the interface.
import { randomBytes } from 'node:crypto'
import { Argon2Hash } from '../../crypto/argon2-hash.js'
import { isAnyCrypt, isKeyRingValue, isKnownCrypt, isLockMark } from '../../crypto/crypt-strings.js'
import type { Hash } from '../../crypto/hash.js'
import { KeyRing } from '../../crypto/key-ring.js'
import { randomHashLike } from '../../crypto/password-plan.js'
import { DefaultPasswordService } from '../../crypto/password-service.js'
import { peekStoredHash } from '../../crypto/stored-hash.js'
import type { CredentialsMatcher } from '../contracts.js'
import { AllowAllCredentialsMatcher } from './allow-all-matcher.js'
import { hashText, standardPasswords } from './credentials.js'
import { DefaultCredentialsMatcher } from './default-matcher.js'
import {
  HashedCredentialsMatcher,
  Md2CredentialsMatcher,
  Md5CredentialsMatcher,
  Sha1CredentialsMatcher,
  Sha256CredentialsMatcher,
  Sha384CredentialsMatcher,
  Sha512CredentialsMatcher,
} from './hashed-matcher.js'
import { PasswordMatcher } from './password-matcher.js'
import { SimpleCredentialsMatcher } from './simple-matcher.js'

export interface UpgradeService {
  encryptPassword(password: string | Uint8Array): Promise<string>
  needsRehash(stored: string): boolean
}

export type PasswordVerdict = 'plain' | 'weak' | 'sound' | 'locked' | 'unusable' | 'unknown'

const BUILT_IN = new Set<object>(
  [
    AllowAllCredentialsMatcher,
    DefaultCredentialsMatcher,
    HashedCredentialsMatcher,
    Md2CredentialsMatcher,
    Md5CredentialsMatcher,
    PasswordMatcher,
    Sha1CredentialsMatcher,
    Sha256CredentialsMatcher,
    Sha384CredentialsMatcher,
    Sha512CredentialsMatcher,
    SimpleCredentialsMatcher,
  ].map((type) => type.prototype),
)

const NEVER_UPGRADE: UpgradeService = {
  encryptPassword: (password) => standardPasswords.encryptPassword(password),
  needsRehash: () => false,
}

/** Its answer depends on nothing but the password and the account, so a success may be remembered. */
export function isBuiltInMatcher(matcher: CredentialsMatcher): boolean {
  if (!BUILT_IN.has(Object.getPrototypeOf(matcher)) || Object.hasOwn(matcher, 'doCredentialsMatch')) return false
  if (!(matcher instanceof PasswordMatcher)) return true
  const service = matcher.passwordService
  return (
    Object.getPrototypeOf(service) === DefaultPasswordService.prototype && !Object.hasOwn(service, 'passwordsMatch')
  )
}

/** A stored value that matches nothing, and costs as much to check as one that this matcher was set up for. */
export function decoyCredentials(matcher: CredentialsMatcher | undefined): string {
  if (matcher instanceof SimpleCredentialsMatcher) return randomBytes(24).toString('base64')
  if (matcher instanceof HashedCredentialsMatcher && matcher.hashAlgorithmName !== undefined) {
    const hash = randomHashLike(matcher.blank(), false)
    return matcher.storedCredentialsHexEncoded ? hash.toHex() : hash.toBase64()
  }
  const { blank, format, salted } = (ourServiceOf(matcher) ?? standardPasswords).plan()
  return format.format(randomHashLike(blank, salted))
}

/** What writes the hash that replaces an old one at a login. */
export function upgradeServiceFor(matcher: CredentialsMatcher | undefined): UpgradeService {
  // The first could not verify the new hash. The second would store whatever anyone typed.
  if (matcher instanceof SimpleCredentialsMatcher || matcher instanceof AllowAllCredentialsMatcher) return NEVER_UPGRADE
  const ours = ourServiceOf(matcher)
  if (ours) {
    const { blank, format } = ours.plan()
    return blank instanceof Argon2Hash || format instanceof KeyRing ? ours : standardPasswords
  }
  const theirs = matcher instanceof PasswordMatcher ? matcher.passwordService : undefined
  if (typeof theirs?.encryptPassword !== 'function' || typeof theirs.needsRehash !== 'function')
    return standardPasswords
  return {
    encryptPassword: async (password) => theirs.encryptPassword(password),
    needsRehash: (stored) => theirs.needsRehash?.(stored) === true,
  }
}

/** For an entry of `[users]`, which has no salt of its own. No matcher means the default one. */
export function judgeStoredPassword(matcher: CredentialsMatcher | undefined, stored: string): PasswordVerdict {
  if (matcher && (!isBuiltInMatcher(matcher) || matcher instanceof AllowAllCredentialsMatcher)) return 'unknown'
  const text = hashText(stored)
  if (stored === '') return 'unusable'
  if (matcher instanceof SimpleCredentialsMatcher) return isKeyRingValue(text) ? 'unusable' : 'plain'
  if (isLockMark(text)) return 'locked'
  const service = ourServiceOf(matcher)
  if (service || isKnownCrypt(text)) return judgeHash(peekStoredHash(text, service ?? standardPasswords))
  if (matcher instanceof HashedCredentialsMatcher) {
    return judgeHash(matcher.hashAlgorithmName === undefined ? undefined : matcher.storedDigest(text, ''))
  }
  return isAnyCrypt(text) ? 'unusable' : 'plain'
}

function judgeHash(hash: Hash | undefined): PasswordVerdict {
  if (!hash) return 'unusable'
  return hash.salt.length === 0 || hash.weakness() ? 'weak' : 'sound'
}

function ourServiceOf(matcher: CredentialsMatcher | undefined): DefaultPasswordService | undefined {
  const service = matcher instanceof PasswordMatcher ? matcher.passwordService : undefined
  return service instanceof DefaultPasswordService ? service : undefined
}
