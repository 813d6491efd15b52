import { UnauthorizedError } from '../errors.js'
import { asMiddleware, takeNoArguments } from '../web/filters/as-middleware.js'
import { requireLogin } from '../web/filters/form.js'
import type { Filter, Middleware } from '../web/http.js'
import { type Exchange, plugInsOf, refusal } from '../web/pages/index.js'
import type { Verdict } from '../web/verdict.js'

/** `account`: serves the account page. It admits only a user who has logged in, as themselves, in this session. */
export class AccountFilter implements Filter {
  enabled = true
  /** Relative to the mount. */
  url = '/account'
  /** Left unset, it is `shiro.loginUrl`, else `authc`'s. */
  loginUrl: string | undefined

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    const endpointsAt = ({ site }: Exchange) =>
      plugInsOf(site).services.find(({ filter }) => filter === this)?.endpoints
    const check = (exchange: Exchange) =>
      requireLogin(exchange, this, false) ?? requireOwnLogin(exchange) ?? endpointsAt(exchange)?.verdict(exchange)
    const answers = (exchange: Exchange) => endpointsAt(exchange)?.find(exchange) !== undefined
    return asMiddleware(Object.assign(check, { answers }))
  }
}

function requireOwnLogin({ subject, carrier, trace }: Exchange): Verdict {
  const refuse = (reason: string) => refusal(new UnauthorizedError(reason), true)
  if (subject.isRunAs()) return refuse('An account cannot be managed by somebody who acts as its user.')
  if (subject.identity.login?.limits)
    return refuse('An account is not managed by a login that has only some of its rights.')
  // The user whom `explain` assumes has no session.
  if (carrier.isSessionLogin || trace?.dry) return undefined
  return refuse('An account is managed from a session that began with a login, and not with a header or a token.')
}
