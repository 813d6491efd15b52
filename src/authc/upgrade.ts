import type { AuthenticatingRealm, AuthenticationInfo, CredentialsMatcher } from './contracts.js'
import { AllowAllCredentialsMatcher, upgradeServiceFor } from './matchers/index.js'
import type { UsernamePasswordToken } from './tokens.js'

/** Hands the realm a strong hash of a password that has just verified against a weak one. Says whether it did. */
export async function upgradeHash(
  realm: AuthenticatingRealm,
  matcher: CredentialsMatcher,
  token: UsernamePasswordToken,
  account: AuthenticationInfo,
): Promise<boolean> {
  // This matcher has not shown that the password is the right one.
  if (matcher instanceof AllowAllCredentialsMatcher) return false
  const service = upgradeServiceFor(matcher)
  if (!service.needsRehash(Buffer.from(account.credentials ?? '').toString())) return false
  const newHash = await service.encryptPassword(token.credentials)
  if ((await matcher.doCredentialsMatch(token, { ...account, credentials: newHash })) !== true) {
    throw new Error('its credentialsMatcher would not accept the new hash, so the user would be locked out')
  }
  // The caller zeroes the token when it stops waiting, and the hash may then be one of zeroes.
  if (token.credentials.every((byte) => byte === 0)) return false
  await realm.upgradeCredentials?.(account, newHash)
  return true
}
