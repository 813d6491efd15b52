import { ConfigurationError } from '../../errors.js'
import type { Exchange } from '../exchange.js'
import { guard } from '../guards.js'
import type { Middleware } from '../http.js'
import { mfaCheck, recentCheck } from '../proofs/checks.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware, needArguments, takeNoArguments } from './as-middleware.js'

/** `mfa`: two factors, or one passkey. */
export class MfaFilter extends AuthorizationFilter {
  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware(mfaCheck(() => this))
  }
}

/** `recent[5m]`: a proof that is no older than that. */
export class RecentLoginFilter extends AuthorizationFilter {
  middleware(args: readonly string[]): Middleware {
    needArguments(args, '5m')
    return asMiddleware(recentCheck(args.join(', '), () => this))
  }
}

const pagesOfAuthc = ({ site }: Exchange) => site.parts.pages.authc

/** Admits a user who has given two factors, or one passkey. */
export function requiresMfa(...none: never[]): Middleware {
  if (none.length > 0) throw new TypeError('requiresMfa() takes nothing, and gives the middleware. Call it')
  return guard('requiresMfa', [], mfaCheck(pagesOfAuthc))
}

/**
 * Admits a user whose last proof is no older than `age`, in `s`, `m` or `h`.
 *
 * @example app.post('/pay', requiresRecentLogin('5m'), pay)
 */
export function requiresRecentLogin(age: string): Middleware {
  try {
    return guard('requiresRecentLogin', [age], recentCheck(age, pagesOfAuthc))
  } catch (error) {
    throw error instanceof ConfigurationError ? new TypeError(`requiresRecentLogin() ${error.reason}`) : error
  }
}
