import type { Exchange } from '../exchange.js'
import type { Middleware } from '../http.js'
import { needsLogin, type Pages, type Refusal, type Verdict } from '../verdict.js'
import { AuthenticationFilter, isPermissive } from './access-filter.js'
import { asMiddleware } from './as-middleware.js'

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

/** @internal What the plug-ins serve, to anybody. Nothing for any other path. */
export function belowLoginUrl(exchange: Exchange): Verdict {
  const { subject, site } = exchange
  const { belowLogin } = site.plugins
  if (!belowLogin.at(exchange)) return undefined
  const verdict = belowLogin.verdict(exchange)
  if (verdict || subject.isAuthenticated()) return verdict
  // A path that takes only a POST is no page to come back to.
  return { ...needsLogin(exchange, site.parts.pages.authc), back: false }
}

/** @internal */
export function requireLogin(exchange: Exchange, pages: Pages, permissive: boolean): Refusal | undefined {
  const { subject, trace } = exchange
  if (subject.isAuthenticated()) {
    trace?.because('logged in')
    return void exchange.markPrivate()
  }
  if (permissive) return void trace?.because('permissive')
  return needsLogin(exchange, pages, subject.isRemembered() ? 'being remembered is not enough' : undefined)
}
