import { type Endpoint, type Parts, type PluginRequest, quote } from '../../../plugin/index.js'
import { takeLogout } from './back-channel.js'
import type { CodeFlowRealm } from './code-flow-realm.js'
import { LoginFlow } from './login-flow.js'
import { comesFromLogout, leave } from './logout-flow.js'
import { OidcRealm } from './oidc-realm.js'
import { providerButton, startUrl } from './pages.js'

/** One provider's endpoints, button, and part in logouts and proofs. `isOnlyWay`: the login page would have only that button. */
export function providerParts(realm: CodeFlowRealm, line: number | undefined, isOnlyWay: boolean): Parts {
  const flow = new LoginFlow(realm)
  const path = `/${realm.name}`
  const endpoints: Endpoint[] = [
    { method: 'GET', path, does: 'starts a login at the provider', handle: (request) => flow.start(request) },
    {
      method: 'GET',
      path: `${path}/callback`,
      does: "takes the provider's answer",
      handle: (request) => flow.finish(request),
    },
  ]
  if (realm instanceof OidcRealm) {
    endpoints.push({
      method: 'POST',
      path: `${path}/logout`,
      does: "takes the provider's logout token",
      crossSite: true,
      handle: (request) => takeLogout(request, realm),
    })
  }
  const skipLoginPage = (request: PluginRequest, returnTo: string | undefined) =>
    startUrl(request.site, realm, { returnTo, loggedOut: comesFromLogout(request, returnTo) ? '1' : undefined })
  return {
    name: `the realm ${quote(realm.name)}`,
    line,
    endpoints,
    loginPart: (request) => ({ choices: providerButton(request, realm, request.savedRequest) }),
    ...(isOnlyWay && { skipLoginPage }),
    beforeLogout(request, landingUrl) {
      const data = realm.dataOf(request.login)
      return data && (() => leave(request, realm, data, landingUrl))
    },
    proveAgain({ site, login }, demand) {
      const data = realm.dataOf(login)
      return data && { url: startUrl(site, realm, { again: demand }), wasAsked: data.asked?.includes(demand) === true }
    },
  }
}
