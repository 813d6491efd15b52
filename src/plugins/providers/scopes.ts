import {
  ConfigurationError,
  checkLogin,
  type Filter,
  type Middleware,
  quote,
  UnauthorizedError,
} from '../../plugin/index.js'

/** As OAuth defines one, so it can stand in a header. */
const isScope = (text: unknown) => typeof text === 'string' && /^[!#-[\]-~]+$/.test(text)

function scopesCheck(scopes: readonly string[], guard?: { name: string; args: readonly string[] }): Middleware {
  const listed = `scope="${scopes.join(' ')}"`
  return checkLogin({
    needs: scopes.map((scope) => `the scope ${scope}`),
    because: `has the scope ${scopes.map(quote).join(' and ')}`,
    challenge: `Bearer ${listed}`,
    guard,
    check({ subject }) {
      const lacking = scopes.find((scope) => !subject.hasScope(scope))
      if (lacking === undefined) return true
      const headers = { 'WWW-Authenticate': `Bearer error="insufficient_scope", ${listed}` }
      return { refuse: new UnauthorizedError(`the scope ${quote(lacking)} is needed`), headers }
    },
  })
}

/** `scopes[a, b]`: a token with every one of the scopes. */
export class ScopesFilter implements Filter {
  enabled = true

  middleware(scopes: readonly string[]): Middleware {
    if (scopes.length === 0)
      throw new ConfigurationError('needs an argument, or it would check nothing. Add one: [orders:read].')
    const wrong = scopes.find((scope) => !isScope(scope))
    if (wrong === undefined) return scopesCheck(scopes)
    throw new ConfigurationError(`takes scopes, which have no spaces or quotes, not ${quote(wrong)}. Write [a, b].`)
  }
}

/**
 * Admits a token that has every one of the scopes.
 *
 * @example app.post('/api/orders', requiresScopes('orders:write'), addOrder)
 */
export function requiresScopes(
  ...scopes: readonly string[] | readonly [readonly string[] | ReadonlySet<string>]
): Middleware {
  const wanted = scopes.flatMap((given) => (given instanceof Set ? [...given] : given)) as string[]
  if (wanted.length === 0) throw new TypeError('name at least one scope')
  if (!wanted.every(isScope)) throw new TypeError('a scope is text without spaces or quotes. Give each as an argument')
  return scopesCheck(wanted, { name: 'requiresScopes', args: wanted })
}
