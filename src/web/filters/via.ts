import { UnauthorizedError } from '../../errors.js'
import { providerOf } from '../../login/login.js'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import type { Middleware } from '../http.js'
import { needsLogin, refusal } from '../verdict.js'
import { AuthorizationFilter } from './access-filter.js'
import { asMiddleware, needArguments } from './as-middleware.js'
import { needingOfLogin } from './grant-checks.js'

/** `via[passkey, corp]`: a login whose first step was one of these ways or providers. A passkey counts at any step. */
export class ViaFilter extends AuthorizationFilter {
  middleware(names: readonly string[]): Middleware {
    needArguments(names, 'passkey')
    const needed = `a login by ${names
      .toSorted()
      .map((name) => quote(name))
      .join(' or ')}`
    const check = (exchange: Exchange) => {
      const { subject, trace } = exchange
      if (subject.principal === undefined) return needsLogin(exchange, this)
      const found = waysOf(exchange).find((name) => name !== undefined && names.includes(name))
      if (found === undefined)
        return { ...refusal(new UnauthorizedError(`${needed} is needed`)), page: this.unauthorizedUrl || undefined }
      trace?.because(`logged in by ${quote(found)}`)
      return void exchange.markPrivate()
    }
    return asMiddleware(needingOfLogin(check, needed))
  }
}

/** Under run-as, the login is still the actor's. */
function waysOf({ subject, carrier }: Exchange): (string | undefined)[] {
  const { login, authenticated } = subject.identity
  if (!login || !authenticated) return []
  const hasPasskey = login.secondStep && login.factors.some(({ kind }) => kind === 'passkey')
  // A header that names the session's own user leaves the session's login in place.
  return [login.way, providerOf(login), carrier.acceptedHeader, hasPasskey ? 'passkey' : undefined]
}
