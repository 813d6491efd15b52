import type { Exchange } from '../exchange.js'
import type { Middleware } from '../http.js'
import { AuthenticationFilter, isPermissive } from './access-filter.js'
import { asMiddleware } from './as-middleware.js'
import { belowLoginUrl, requireLogin } from './form.js'

/** Like `authc`, but the application's own handler at the login URL calls `req.subject.login()`. */
export class PassThruAuthenticationFilter extends AuthenticationFilter {
  middleware(args: readonly string[]): Middleware {
    const permissive = isPermissive(args)
    const answers = (exchange: Exchange) => exchange.site.plugins.belowLogin.at(exchange) !== undefined
    const check = (exchange: Exchange) =>
      exchange.isAt(this.loginUrl || exchange.site.loginUrl)
        ? void exchange.trace?.because('this is the login page')
        : (belowLoginUrl(exchange) ?? requireLogin(exchange, this, permissive))
    return asMiddleware(Object.assign(check, { answers }))
  }
}
