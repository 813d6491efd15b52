import { quote } from '../../../support/text.js'
import { clearCookie, setCookie } from '../../../web/cookies.js'
import { LogoutFilter } from '../../../web/filters/logout.js'
import { type Answer, type Exchange, goTo, locate, publicUrlOf } from '../../../web/pages/index.js'
import { cookieOptionsFor } from '../../../web/saved-request.js'
import type { CodeFlowRealm, ProviderData } from './code-flow-realm.js'
import { OidcRealm } from './oidc-realm.js'
import { sendOnward } from './pages.js'

/** Holds where a logout led. If that page needs a login, the provider would give one without a word. */
const MARK = 'shiro.loggedOut'
const MARK_SECONDS = 30

/** Answers a browser whose login here has just ended. */
export async function leave(exchange: Exchange, realm: CodeFlowRealm, data: ProviderData): Promise<Answer> {
  const { site, res, method, headers } = exchange
  const landing = landingOf(exchange)
  const asking =
    realm instanceof OidcRealm && realm.providerLogout ? realm.logoutUrl(data, publicUrlOf(site, landing)) : undefined
  const url = await asking?.catch((error) =>
    site.services.log.failure(`realm ${quote(realm.name)} could not pass a logout on`, error),
  )
  // The policy of a form's page may forbid a redirect to another site.
  if (url) return method === 'POST' && headers.origin ? sendOnward(exchange, url) : goTo(exchange, url)
  if (!site.takesPasswords)
    setCookie(res, MARK, locate(exchange, landing), { ...cookieOptionsFor(exchange), maxAge: MARK_SECONDS })
  return goTo(exchange, landing)
}

/** Whether the visitor needs a login only because their logout led to a guarded page, or to the login URL. */
export function comesFromLogout(exchange: Exchange, returnTo: string | undefined): boolean {
  return exchange.cookie(MARK) === (returnTo ?? locate(exchange, exchange.site.loginUrl))
}

export function takeLoggedOutMark(exchange: Exchange): boolean {
  if (exchange.cookie(MARK) === undefined) return false
  clearCookie(exchange.res, MARK, cookieOptionsFor(exchange))
  return true
}

function landingOf({ matches }: Exchange): string {
  const filters = matches.flatMap(({ rule }) => rule?.steps.map(({ source }) => source) ?? [])
  return filters.find((filter) => filter instanceof LogoutFilter)?.redirectUrl || '/'
}
