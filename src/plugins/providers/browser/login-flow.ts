import { AuthenticationError, InvalidRequestError, UnauthenticatedError, UnavailableError } from '../../../errors.js'
import { quote } from '../../../support/text.js'
import {
  type Answer,
  answerLoginError,
  belowLogin,
  type Exchange,
  finishLogin,
  goTo,
  locate,
  publicUrlOf,
  queryOf,
  refusal,
  savedRequestOf,
  wantsPage,
} from '../../../web/pages/index.js'
import type { ProofDemand } from '../../../web/pages/prove-again.js'
import { isPrefetch } from '../../../web/request-facts.js'
import { isLocalPath, saveRequest } from '../../../web/saved-request.js'
import { type Attempt, Attempts, newAttempt } from './attempts.js'
import { CallbackToken, type CodeFlowRealm } from './code-flow-realm.js'
import { takeLoggedOutMark } from './logout-flow.js'
import { OidcRealm } from './oidc-realm.js'
import { sendFailure, sendLoggedOut, sendOnward } from './pages.js'

const DEMANDS: readonly ProofDemand[] = ['mfa', 'recent']

/** The way to one provider, and back. */
export class LoginFlow {
  readonly #attempts: Attempts

  constructor(private readonly realm: CodeFlowRealm) {
    this.#attempts = new Attempts(realm)
  }

  async start(exchange: Exchange): Promise<Answer> {
    const { realm } = this
    // Scripts and images would crowd the tabs' attempts out.
    if (!wantsPage(exchange) || isPrefetch(exchange.req))
      return refusal(new UnauthenticatedError('Only a browser that opens this page can log in here.'), true)
    const query = queryOf(exchange)
    const wanted = query.get('returnTo') ?? ''
    const returnTo = isLocalPath(wanted) && JSON.stringify(wanted).length < 2500 ? wanted : savedRequestOf(exchange)
    if (takeLoggedOutMark(exchange) && query.has('loggedOut')) return sendLoggedOut(exchange, realm, returnTo)
    const again = DEMANDS.find((demand) => demand === query.get('again'))
    // A page may have both demands, and the provider must not be asked for each in turn without end.
    const asked = again ? [...new Set([...(realm.dataOf(exchange.subject.identity.login)?.asked ?? []), again])] : []
    const attempt = newAttempt(returnTo, asked)
    try {
      const url = await realm.authorizationUrl(attempt, this.#callbackUrl(exchange), again)
      await this.#attempts.keep(exchange, attempt)
      return goTo(exchange, url)
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error
      return sendFailure(exchange, realm, { error, returnTo, again })
    }
  }

  async finish(exchange: Exchange): Promise<Answer> {
    const { realm } = this
    const attempt = await this.#attempts.take(exchange, queryOf(exchange).get('state') ?? '')
    if (!attempt) return this.#withoutAttempt(exchange)
    const { returnTo } = attempt
    const token = new CallbackToken(realm.name, new URL(this.#callbackUrl(exchange) + exchange.target.query), attempt)
    try {
      await exchange.subject.loginWith(token, {
        way: realm instanceof OidcRealm ? 'oidc' : 'oauth2',
        realm: realm.name,
      })
    } catch (error) {
      if (!(error instanceof AuthenticationError || error instanceof UnavailableError)) throw error
      // A linked account's second step ends at this tab's page too.
      if (returnTo) saveRequest(exchange, returnTo)
      const answer = error instanceof AuthenticationError ? await answerLoginError(exchange, error) : undefined
      return answer ?? sendFailure(exchange, realm, { error, returnTo, again: attempt.asked.at(-1) })
    }
    return hasStrictCookie(exchange) ? landByPage(exchange, attempt) : finishLogin(exchange, returnTo)
  }

  #callbackUrl({ site }: Exchange): string {
    return publicUrlOf(site, belowLogin(site, `/${this.realm.name}/callback`))
  }

  #withoutAttempt(exchange: Exchange): Answer {
    const causes = 'it was reloaded or late, or the login began at another address than securityManager.publicUrl'
    exchange.site.services.log.warnSparingly(
      `shiro: realm ${quote(this.realm.name)} refused a login: the callback's state fits no cookie, as when ${causes}`,
    )
    const error = new InvalidRequestError('No login is under way in this browser.')
    return sendFailure(exchange, this.realm, { error })
  }
}

/** The browser would keep it from a redirect that began at the provider, and the login would start over. */
function hasStrictCookie({ req }: Exchange): boolean {
  return /^(?:strict|true)$/i.test(String(Object(req).session?.cookie?.sameSite))
}

function landByPage(exchange: Exchange, { returnTo }: Attempt): Answer {
  const { successUrl, alwaysUseSuccessUrl } = Object(exchange.site.parts.pages.authc)
  const url = returnTo && !alwaysUseSuccessUrl ? returnTo : locate(exchange, successUrl || '/')
  return sendOnward(exchange, new URL(url, exchange.site.publicUrl?.origin).href)
}
