import { METHODS } from 'node:http'
import { UnauthorizedError } from '../../errors.js'
import type { Middleware } from '../http.js'
import { type Check, refusal } from '../verdict.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware, needArguments } from './as-middleware.js'
import { permissionsCheck } from './grant-checks.js'

const ACTIONS = new Map(
  Object.entries({
    GET: 'read',
    HEAD: 'read',
    OPTIONS: 'read',
    TRACE: 'read',
    POST: 'create',
    MKCOL: 'create',
    PUT: 'update',
  }),
)

/** @internal */
export function restPermission(resource: string, method: string): string {
  return `${resource.replace(/:$/, '')}:${ACTIONS.get(method) ?? method.toLowerCase()}`
}

/** `rest[doc]`: `doc:read`, `doc:create`, `doc:update` or `doc:<method>`, by the request's method. */
export class HttpMethodPermissionFilter extends AuthorizationFilter {
  middleware(resources: readonly string[]): Middleware {
    needArguments(resources, 'doc')
    const checks = new Map<string, Check>()
    const checkFor = (method: string) => {
      const check =
        checks.get(method) ??
        permissionsCheck(
          resources.map((name) => restPermission(name, method)),
          'all',
          () => this,
        )
      checks.set(method, check)
      return check
    }
    // Now, so that a malformed resource stops start-up.
    checkFor('GET')
    const check: Check = (exchange) => {
      const method = exchange.req.method ?? ''
      if (checks.has(method) || METHODS.includes(method)) return checkFor(method)(exchange)
      return refusal(new UnauthorizedError('the method is not one of HTTP'))
    }
    return asMiddleware(Object.assign(check, { readsGrants: true }))
  }
}
