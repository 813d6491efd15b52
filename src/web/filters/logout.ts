import { InvalidRequestError, UnauthorizedError } from '../../errors.js'
import type { Exchange } from '../exchange.js'
import type { Filter, Middleware } from '../http.js'
import { done, wantsPage } from '../pages/answers.js'
import { isPrefetch } from '../request-facts.js'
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
    const { req, res, site, subject } = exchange
    if (this.postOnlyLogout && req.method !== 'POST') {
      res.setHeader('Allow', 'POST')
      return refusal(new InvalidRequestError('Log out with POST.', 405), true)
    }
    if (req.headers['x-sec-purpose'] !== undefined) {
      const fix = 'Log out with a form, or give the link data-turbo-prefetch="false"'
      site.services.log.warnOnce(
        'logout-prefetched',
        `Turbo prefetched the logout link, and will show that refusal on the click. ${fix}.`,
      )
    }
    // Refused, so that the browser drops this answer and asks again on the real click.
    if (isPrefetch(req)) return refusal(new UnauthorizedError('A prefetch does not log out.'), true)
    const run = async () => {
      const landingUrl = this.redirectUrl || '/'
      const answer = wantsPage(exchange) ? site.plugins.beforeLogout(exchange, landingUrl) : undefined
      await subject.logout()
      return answer ? answer() : done(exchange, landingUrl)
    }
    return { kind: 'act', reason: 'logs out', expected: 'answer', run }
  }
}
