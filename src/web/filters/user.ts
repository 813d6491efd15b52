import type { Middleware } from '../http.js'
import { needsLogin } from '../verdict.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware } from './as-middleware.js'
import { principalsCheck } from './grant-checks.js'

/** `user`: anybody who is logged in or remembered. `user[ann, bob]`: only those. */
export class UserFilter extends AuthorizationFilter {
  middleware(principals: readonly string[]): Middleware {
    if (principals.length > 0) return asMiddleware(principalsCheck(principals, () => this))
    return asMiddleware((exchange) => {
      const { subject, trace, site } = exchange
      if (subject.principal !== undefined) {
        trace?.because(subject.isRemembered() ? 'remembered' : 'logged in')
        return void exchange.markPrivate()
      }
      if (exchange.isAt(this.loginUrl || site.loginUrl)) return void trace?.because('this is the login page')
      return needsLogin(exchange, this)
    })
  }
}
