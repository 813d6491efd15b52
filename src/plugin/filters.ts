import { UnauthenticatedError, UnauthorizedError } from '../errors.js'
import type { Exchange } from '../web/exchange.js'
import { asMiddleware } from '../web/filters/as-middleware.js'
import { needingOfLogin } from '../web/filters/grant-checks.js'
import { guard } from '../web/guards.js'
import type { Filter, Middleware } from '../web/http.js'
import { type Check, leadTo, needsLogin, refusal } from '../web/verdict.js'
import { refusePromise } from './check-shape.js'
import { checkMembers, need } from './define-plugin.js'
import type { Host } from './host.js'
import { checkReply, type Reply } from './reply.js'
import { PluginRequest } from './request.js'
import { requireOwnLogin } from './run-endpoint.js'

export interface LoginCheck {
  /** All that it asks of a login, such as `a card`. `shiro routes` and `shiro diff` go by these words. */
  readonly needs: readonly string[]
  /** It is asked only if there is a login, and only `true` passes. It changes nothing and does not wait: `explain` runs it too. */
  check(
    request: PluginRequest,
  ): boolean | (Required<Pick<Reply, 'refuse'>> & Pick<Reply, 'redirect' | 'headers' | 'hidesReason'>)
  /** What `explain` says when it passes. */
  readonly because?: string
  /** For what no login page gives: an anonymous visitor gets 401 with this `WWW-Authenticate`, in place of that page. */
  readonly challenge?: string
  /** If it is a route guard: the call that made it, for `shiro routes`. */
  readonly guard?: { readonly name: string; readonly args: readonly unknown[] }
}

/**
 * The middleware of a filter or a route guard that asks something of the login. An anonymous visitor is sent to log in.
 *
 * @example checkLogin({ needs: ['a login by card'], check: ({ subject }) => subject.activeLogin?.way === 'card' })
 */
export function checkLogin(given: LoginCheck): Middleware {
  checkMembers(given, ['needs', 'check', 'because', 'challenge', 'guard'], 'what checkLogin() takes')
  need(
    Array.isArray(given.needs) && typeof given.check === 'function',
    'checkLogin() takes "needs", which is a list, and a function "check".',
  )
  const needed = given.needs.join(' and ')
  const check: Check = (exchange) => {
    const { subject, site, res, trace } = exchange
    if (subject.identityOutage) throw subject.identityOutage
    if (subject.principal === undefined) {
      if (given.challenge === undefined) return needsLogin(exchange, {})
      res.setHeader('WWW-Authenticate', given.challenge)
      return refusal(new UnauthenticatedError(`${needed} is needed, and nobody is logged in`))
    }
    const answer = given.check(new PluginRequest(site.plugins as Host, exchange))
    refusePromise(answer, `what the check for ${needed} gives`)
    if (typeof answer === 'object' && answer !== null) {
      if (!answer.refuse) throw new TypeError(`the check for ${needed} must give true, false or { refuse }`)
      checkReply(answer, `the check for ${needed}`)
      for (const [name, value] of Object.entries(answer.headers ?? {})) res.setHeader(name, value)
      return answer.redirect === undefined
        ? refusal(answer.refuse, answer.hidesReason !== true)
        : leadTo(answer.refuse, answer.redirect)
    }
    if (answer !== true) return refusal(new UnauthorizedError(`${needed} is needed`))
    trace?.because(given.because ?? `has ${needed}`)
    return void exchange.markPrivate()
  }
  needingOfLogin(check, ...given.needs)
  return given.guard ? guard(given.guard.name, given.guard.args, check) : asMiddleware(check)
}

/**
 * The middleware of a filter that answers the endpoints which its plug-in `serves` with it. Other paths of its rule go
 * on, under the same guard. `own login` is a user who has logged in, as themselves, in this session.
 */
export function serveEndpoints(
  filter: Filter & { readonly loginUrl?: string | undefined },
  to: 'own login' | 'anybody',
): Middleware {
  if (to !== 'own login' && to !== 'anybody')
    throw new TypeError("serveEndpoints() serves to 'own login' or to 'anybody'")
  const endpointsAt = ({ site }: Exchange) => site.plugins.endpointsOf(filter)
  const check: Check = (exchange) =>
    (to === 'own login' ? requireOwnLogin(exchange, filter) : undefined) ?? endpointsAt(exchange)?.verdict(exchange)
  check.answers = (exchange) => endpointsAt(exchange)?.find(exchange) !== undefined
  check.servesEndpointsOf = filter
  return asMiddleware(to === 'own login' ? needingOfLogin(check, "a session of the user's own") : check)
}
