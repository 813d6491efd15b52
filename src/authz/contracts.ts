import type { CacheManager, CacheSettings } from '../cache/cache.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Principals } from '../support/principals.js'
import type * as hooks from '../support/realm-hooks.js'

export interface Permission {
  /** Whether holding this permission gives `other`. Only `true` means yes. */
  implies(other: Permission): boolean
}

export interface PermissionResolver {
  resolvePermission(text: string): Permission
}

export interface RolePermissionResolver {
  resolvePermissionsInRole(role: string): Awaitable<Iterable<string | Permission> | null | undefined>
}

export interface AuthorizationInfo {
  readonly roles?: readonly string[] | ReadonlySet<string> | undefined
  readonly permissions?: readonly (string | Permission)[] | ReadonlySet<string | Permission> | undefined
}

/** What checking roles and permissions needs of a realm. */
export interface GrantingRealm extends CacheSettings {
  readonly name: string
  /** Also give roles to users whom another realm logged in. */
  readonly authorizesAnyPrincipal?: boolean
  readonly authorizationCachingEnabled?: boolean
  readonly authorizationCacheName?: string | undefined
  readonly permissionResolver?: PermissionResolver | undefined
  readonly rolePermissionResolver?: RolePermissionResolver | undefined
  /** `principals.primary` is this realm's own name for the user, if it accepted the login. */
  getAuthorizationInfo?(principals: Principals): Awaitable<AuthorizationInfo | null | undefined>
  /** Asked about each role that the hierarchy adds to the realm's answer. */
  resolvePermissionsInRole?(role: string): Awaitable<Iterable<string | Permission> | null | undefined>
  /** @internal */
  readonly [hooks.fallbackCache]?: CacheManager | undefined
  /** @internal */
  readonly [hooks.isDirectory]?: boolean
  /** @internal */
  readonly [hooks.usesFileRoles]?: boolean
}
