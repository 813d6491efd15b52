import type { Middleware } from '../http.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware, needArguments } from './as-middleware.js'
import { permissionsCheck } from './grant-checks.js'

/** `perms[a, b]`: every one of the permissions. */
export class PermissionsAuthorizationFilter extends AuthorizationFilter {
  middleware(permissions: readonly string[]): Middleware {
    needArguments(permissions, 'doc:read')
    return asMiddleware(permissionsCheck(permissions, 'all', () => this))
  }
}

/** `anyPerm[a, b]`: at least one of the permissions. */
export class AnyPermissionFilter extends AuthorizationFilter {
  middleware(permissions: readonly string[]): Middleware {
    needArguments(permissions, 'doc:read, doc:write')
    return asMiddleware(permissionsCheck(permissions, 'any', () => this))
  }
}
