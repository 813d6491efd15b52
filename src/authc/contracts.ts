import type { CacheSettings } from '../cache/cache.js'
import type { Awaitable } from '../support/awaitable.js'
import type { AuthenticationToken } from './tokens.js'

/** An account as a realm found it. With neither `credentials` nor `verified`, the login fails. */
export interface AuthenticationInfo {
  readonly principal: string
  /** The stored password or hash. */
  readonly credentials?: string | Uint8Array | null | undefined
  /** Text means its UTF-8 bytes. */
  readonly credentialsSalt?: string | Uint8Array | null | undefined
  /** The realm checked the token itself. */
  readonly verified?: boolean
}

export interface CredentialsMatcher {
  /** Only `true` means yes. */
  doCredentialsMatch(token: AuthenticationToken, info: AuthenticationInfo): boolean | Promise<boolean>
}

/** What logging in needs of a realm. */
export interface AuthenticatingRealm extends CacheSettings {
  readonly name: string
  readonly credentialsMatcher?: CredentialsMatcher | undefined
  readonly authenticationCachingEnabled?: boolean
  readonly authenticationCacheName?: string | undefined
  /** No two spellings name one account, so revoking `ann` can leave `Ann` alone. */
  readonly exactNames?: boolean
  supports(token: AuthenticationToken): boolean
  /** Nothing means no such account. Throw an AuthenticationError to refuse; any other error is an outage. */
  getAuthenticationInfo(token: AuthenticationToken): Awaitable<AuthenticationInfo | null | undefined>
  /** Asked before a remember-me token is honoured. */
  hasAccount?(principal: string): Awaitable<boolean>
  /** Opts in to upgrades at login. Store `newHash` only if the account still has `info.credentials`. */
  upgradeCredentials?(info: AuthenticationInfo, newHash: string): Awaitable<unknown>
}
