import type { Exchange } from '../exchange.js'
import type { Middleware } from '../http.js'
import { needsLogin, type Pages, type Verdict } from '../verdict.js'
import { AuthenticationFilter, isPermissive } from './access-filter.js'
import { asMiddleware } from './as-middleware.js'

/** Like `authc`, but the application's own handler at the login URL calls `req.subject.login()`. */
export class PassThruAuthenticationFilter extends AuthenticationFilter {
  middleware(args: readonly string[]): Middleware {
    const permissive = isPermissive(args)
    return asMiddleware((exchange) => {
      if (!exchange.isAt(this.loginUrl || exchange.site.loginUrl)) return requireLogin(exchange, this, permissive)
      return void exchange.trace?.because('this is the login page')
    })
  }
}

/** @internal */
export function requireLogin(exchange: Exchange, pages: Pages, permissive: boolean): Verdict {
  const { subject, trace } = exchange
  if (subject.isAuthenticated()) {
    trace?.because('logged in')
    return void exchange.markPrivate()
  }
  if (permissive) return void trace?.because('permissive')
  return needsLogin(exchange, pages, subject.isRemembered() ? 'being remembered is not enough' : undefined)
}
