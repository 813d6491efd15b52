import { isKeyRingValue } from '../../crypto/crypt-strings.js'
import { sameBytes } from '../../crypto/encoding.js'
import type { AuthenticationInfo, CredentialsMatcher } from '../contracts.js'
import type { AuthenticationToken } from '../tokens.js'
import { hashText, sidesOf } from './credentials.js'

/** Compares as plain text, in constant time, even a stored value that looks like a hash. */
export class SimpleCredentialsMatcher implements CredentialsMatcher {
  doCredentialsMatch(token: AuthenticationToken, info: AuthenticationInfo): boolean | Promise<boolean> {
    const sides = sidesOf(token, info)
    return sides !== undefined && !isKeyRingValue(hashText(sides.stored)) && sameBytes(sides.password, sides.stored)
  }
}
