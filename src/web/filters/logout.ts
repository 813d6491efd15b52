import { InvalidRequestError, UnauthorizedError } from '../../errors.js'
import type { Exchange } from '../exchange.js'
import type { Filter, Middleware } from '../http.js'
import { isNavigation, isPrefetch } from '../request-facts.js'
import { locate, redirect, send } from '../respond.js'
import { refusal, type Verdict } from '../verdict.js'
import { asMiddleware, takeNoArguments } from './as-middleware.js'

/** `logout`. */
export class LogoutFilter implements Filter {
  enabled = true
  redirectUrl = '/'
  postOnlyLogout = false

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware(Object.assign((exchange: Exchange) => this.#check(exchange), { answers: () => true }))
  }

  #check(exchange: Exchange): Verdict {
    const { req, res, subject } = exchange
    if (this.postOnlyLogout && req.method !== 'POST') {
      res.setHeader('Allow', 'POST')
      return refusal(new InvalidRequestError('Log out with POST.', 405), true)
    }
    // Refused, so that the browser drops this answer and asks again on the real click.
    if (isPrefetch(req)) return refusal(new UnauthorizedError('A prefetch does not log out.'), true)
    const run = async () => {
      await subject.logout()
      return isNavigation(req) ? redirect(exchange, locate(exchange, this.redirectUrl || '/')) : send(exchange, 204)
    }
    return { kind: 'act', reason: 'logs out', expected: 'answer', run }
  }
}
