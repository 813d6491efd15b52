import type { Middleware } from '../http.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware, needArguments } from './as-middleware.js'
import { rolesCheck } from './grant-checks.js'

/** `roles[a, b]`: every one of the roles. */
export class RolesAuthorizationFilter extends AuthorizationFilter {
  middleware(roles: readonly string[]): Middleware {
    needArguments(roles, 'admin')
    return asMiddleware(rolesCheck(roles, 'all', () => this))
  }
}

/** `anyRole[a, b]`: at least one of the roles. */
export class AnyRoleFilter extends AuthorizationFilter {
  middleware(roles: readonly string[]): Middleware {
    needArguments(roles, 'admin, staff')
    return asMiddleware(rolesCheck(roles, 'any', () => this))
  }
}
