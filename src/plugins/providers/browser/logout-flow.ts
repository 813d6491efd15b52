import { type PluginRequest, quote, type Reply } from '../../../plugin/index.js'
import type { CodeFlowRealm, ProviderData } from './code-flow-realm.js'
import { OidcRealm } from './oidc-realm.js'
import { onwardPage } from './pages.js'

/** Holds where a logout led. If that page needs a login, the provider would give one without a word. */
const MARK = 'shiro.loggedOut'
const MARK_SECONDS = 30

/** Answers a browser whose login here has just ended. */
export async function leave(
  request: PluginRequest,
  realm: CodeFlowRealm,
  data: ProviderData,
  landingUrl: string,
): Promise<Reply> {
  const { site, method, req } = request
  const asking =
    realm instanceof OidcRealm && realm.providerLogout ? realm.logoutUrl(data, site.publicUrlOf(landingUrl)) : undefined
  const url = await asking?.catch((error) =>
    site.log.failure(`realm ${quote(realm.name)} could not pass a logout on`, error),
  )
  // The policy of a form's page may forbid a redirect to another site.
  if (url) return method === 'POST' && req.headers.origin ? { page: onwardPage(request, url) } : { redirect: url }
  if (!site.takesPasswords) request.setCookie(MARK, request.locate(landingUrl), { maxAgeSeconds: MARK_SECONDS })
  return { redirect: landingUrl }
}

/** Whether the visitor needs a login only because their logout led to a guarded page, or to the login URL. */
export function comesFromLogout(request: PluginRequest, returnTo: string | undefined): boolean {
  return request.cookies[MARK] === (returnTo ?? request.locate(request.site.loginUrl))
}

export function takeLoggedOutMark(request: PluginRequest): boolean {
  if (request.cookies[MARK] === undefined) return false
  request.setCookie(MARK, '')
  return true
}
