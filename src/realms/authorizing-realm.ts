import type { AuthenticatingRealm, AuthenticationInfo, CredentialsMatcher } from '../authc/contracts.js'
import { type AuthenticationToken, UsernamePasswordToken } from '../authc/tokens.js'
import type {
  AuthorizationInfo,
  GrantingRealm,
  PermissionResolver,
  RolePermissionResolver,
} from '../authz/contracts.js'
import type { CacheManager } from '../cache/cache.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Principals } from '../support/principals.js'

/** A source of accounts. It only fetches: comparing and caching are done for it. */
export interface Realm extends AuthenticatingRealm, GrantingRealm {}

/** The base for an application's own realm, with every setting that `[main]` can give one. */
export abstract class AuthorizingRealm implements Realm {
  /** Stored in sessions. Left empty, it becomes the realm's name in `[main]` or `objects`. */
  name = ''
  credentialsMatcher: CredentialsMatcher | undefined
  permissionResolver: PermissionResolver | undefined
  rolePermissionResolver: RolePermissionResolver | undefined
  authorizesAnyPrincipal = false
  exactNames = false
  cacheManager: CacheManager | undefined
  cachingEnabled = true
  authenticationCachingEnabled = false
  authenticationCacheName: string | undefined
  authorizationCachingEnabled = true
  authorizationCacheName: string | undefined

  /** Nothing means no such account. */
  abstract doGetAuthenticationInfo(token: AuthenticationToken): Awaitable<AuthenticationInfo | null | undefined>

  doGetAuthorizationInfo?(principals: Principals): Awaitable<AuthorizationInfo | null | undefined>

  supports(token: AuthenticationToken): boolean {
    return token instanceof UsernamePasswordToken
  }

  getAuthenticationInfo(token: AuthenticationToken): Awaitable<AuthenticationInfo | null | undefined> {
    return this.doGetAuthenticationInfo(token)
  }

  getAuthorizationInfo(principals: Principals): Awaitable<AuthorizationInfo | null | undefined> {
    return this.doGetAuthorizationInfo?.(principals)
  }
}
