import { ConfigurationError, UnauthorizedError } from '../../errors.js'
import type { Several } from '../../subject/check-arguments.js'
import { quote } from '../../support/text.js'
import { asMiddleware, needArguments } from '../../web/filters/as-middleware.js'
import { needingOfLogin } from '../../web/filters/grant-checks.js'
import { guard } from '../../web/guards.js'
import type { Filter, Middleware } from '../../web/http.js'
import { type Check, needsLogin, refusal } from '../../web/verdict.js'

/** As OAuth defines one, so it can stand in a header. */
const isScope = (text: unknown) => typeof text === 'string' && /^[!#-[\]-~]+$/.test(text)

function scopesCheck(scopes: readonly string[]): Check {
  const challenge = `Bearer error="insufficient_scope", scope="${scopes.join(' ')}"`
  const check: Check = (exchange) => {
    const { subject, res, trace } = exchange
    const lacking = scopes.find((scope) => !subject.hasScope(scope))
    if (lacking === undefined) {
      trace?.because(`has the scope ${scopes.map(quote).join(' and ')}`)
      return void exchange.markPrivate()
    }
    const reason = `the scope ${quote(lacking)} is needed`
    if (subject.principal !== undefined) {
      res.setHeader('WWW-Authenticate', challenge)
      return refusal(new UnauthorizedError(reason), true)
    }
    const { error } = needsLogin(exchange, {}, `${reason}, and nobody is logged in`)
    res.setHeader('WWW-Authenticate', `Bearer scope="${scopes.join(' ')}"`)
    // No login page gives a scope.
    return refusal(error)
  }
  return needingOfLogin(check, ...scopes.map((scope) => `the scope ${scope}`))
}

/** `scopes[a, b]`: a token with every one of the scopes. */
export class ScopesFilter implements Filter {
  enabled = true

  middleware(scopes: readonly string[]): Middleware {
    needArguments(scopes, 'orders:read')
    const wrong = scopes.find((scope) => !isScope(scope))
    if (wrong === undefined) return asMiddleware(scopesCheck(scopes))
    throw new ConfigurationError(`takes scopes, which have no spaces or quotes, not ${quote(wrong)}. Write [a, b].`)
  }
}

/**
 * Admits a token that has every one of the scopes.
 *
 * @example app.post('/api/orders', requiresScopes('orders:write'), addOrder)
 */
export function requiresScopes(...scopes: Several<string>): Middleware {
  const wanted = scopes.flatMap((given) => (given instanceof Set ? [...given] : given)) as string[]
  if (wanted.length === 0) throw new TypeError('name at least one scope')
  if (!wanted.every(isScope)) throw new TypeError('a scope is text without spaces or quotes. Give each as an argument')
  return guard('requiresScopes', wanted, scopesCheck(wanted))
}
