import { isAnyCrypt, isKnownCrypt, isLockMark } from '../../crypto/crypt-strings.js'
import { sameBytes } from '../../crypto/encoding.js'
import type { AuthenticationInfo, CredentialsMatcher } from '../contracts.js'
import type { AuthenticationToken } from '../tokens.js'
import { hashText, sidesOf, standardPasswords } from './credentials.js'

/**
 * What a realm without a matcher uses. It verifies a `$shiro1$`, `$shiro2$`, bcrypt or Argon2 string as a hash, refuses
 * other systems' hashes and the lock marks `!` and `*`, and compares the rest as plain text.
 */
export class DefaultCredentialsMatcher implements CredentialsMatcher {
  async doCredentialsMatch(token: AuthenticationToken, info: AuthenticationInfo): Promise<boolean> {
    const sides = sidesOf(token, info)
    if (!sides) return false
    const text = hashText(sides.stored)
    if (isKnownCrypt(text)) return standardPasswords.passwordsMatch(sides.password, text)
    return !isAnyCrypt(text) && !isLockMark(text) && sameBytes(sides.password, sides.stored)
  }
}
