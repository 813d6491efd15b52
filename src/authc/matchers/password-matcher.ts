import { DefaultPasswordService, type PasswordService } from '../../crypto/password-service.js'
import type { AuthenticationInfo, CredentialsMatcher } from '../contracts.js'
import type { AuthenticationToken } from '../tokens.js'
import { hashText, sidesOf } from './credentials.js'

/** Asks a password service. Plain text never matches, and the salt is the stored hash's own, not the account's. */
export class PasswordMatcher implements CredentialsMatcher {
  passwordService: PasswordService = new DefaultPasswordService()

  async doCredentialsMatch(token: AuthenticationToken, info: AuthenticationInfo): Promise<boolean> {
    const sides = sidesOf(token, info)
    if (!sides) return false
    return (await this.passwordService.passwordsMatch(sides.password, hashText(sides.stored))) === true
  }
}
