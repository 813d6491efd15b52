import { quote } from '../../../support/text.js'
import { type Endpoint, type Exchange, savedRequestOf } from '../../../web/pages/index.js'
import type { ProvingPlugIn } from '../../../web/pages/prove-again.js'
import { takeLogout } from './back-channel.js'
import type { CodeFlowRealm } from './code-flow-realm.js'
import { LoginFlow } from './login-flow.js'
import { comesFromLogout, leave } from './logout-flow.js'
import { OidcRealm } from './oidc-realm.js'
import { providerButton, startUrl } from './pages.js'

export interface Setting {
  readonly site: Exchange['site']
  readonly line: number | undefined
  /** The login page would have nothing but its button. */
  readonly isOnlyWay: boolean
}

/** One provider's endpoints, its button, and its part in logouts and in `mfa` and `recent`. */
export function providerPlugIn(realm: CodeFlowRealm, { site, line, isOnlyWay }: Setting): ProvingPlugIn {
  const flow = new LoginFlow(realm)
  const path = `/${realm.name}`
  const endpoints: Endpoint[] = [
    { method: 'GET', path, does: 'starts a login at the provider', handle: (exchange) => flow.start(exchange) },
    {
      method: 'GET',
      path: `${path}/callback`,
      does: "takes the provider's answer",
      handle: (exchange) => flow.finish(exchange),
    },
  ]
  if (realm instanceof OidcRealm) {
    endpoints.push({
      method: 'POST',
      path: `${path}/logout`,
      does: "takes the provider's logout token",
      crossSite: true,
      handle: (exchange) => takeLogout(exchange, realm),
    })
  }
  const straightOn = (exchange: Exchange, returnTo: string | undefined) =>
    startUrl(site, realm, { returnTo, loggedOut: comesFromLogout(exchange, returnTo) ? '1' : undefined })
  return {
    name: `the realm ${quote(realm.name)}`,
    line,
    endpoints,
    loginPart: (exchange) => ({ choices: providerButton(exchange, realm, savedRequestOf(exchange)) }),
    ...(isOnlyWay && {
      straightOn: (exchange) => straightOn(exchange, savedRequestOf(exchange)),
      pastLoginUrl: straightOn,
    }),
    onLogout(exchange) {
      const data = realm.dataOf(exchange.subject.identity.login)
      return data && (() => leave(exchange, realm, data))
    },
    proveAgain(login, demand) {
      const data = realm.dataOf(login)
      return data && { url: startUrl(site, realm, { again: demand }), wasAsked: data.asked?.includes(demand) === true }
    },
  }
}
