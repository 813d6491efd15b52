import { BearerToken } from '../../authc/tokens.js'
import type { PlugInContext, PlugInFactory } from '../../config/plug-ins/context.js'
import { ConfigurationError } from '../../errors.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import { quote } from '../../support/text.js'
import { CodeFlowRealm } from './browser/code-flow-realm.js'
import { providerPlugIn } from './browser/parts.js'
import { ClaimsRealm } from './claims-realm.js'
import { JwtRealm, OidcRealm } from './index.js'
import { isProtected } from './provider/http.js'
import { seemsFrom } from './provider/issuer.js'
import { type Fault, faultsOf } from './review.js'
import { TokenRealm } from './tokens/token-realm.js'

/** Reviews the realms of providers, and gives each that logs browsers in its pages. */
export const ssoPlugIns: PlugInFactory = (context) => {
  const { graph, manager, authc, site } = context
  const ours = manager.realms.filter((realm) => realm instanceof ClaimsRealm)
  for (const realm of ours) {
    if (realm instanceof TokenRealm)
      graph.assign(
        realm,
        'rivals',
        manager.realms.filter((other) => other !== realm && takesBearers(other)),
      )
    if (!graph.isOpaque(realm)) report(context, realm, [...faultsOf(realm), ...faultsAmong(realm, context)])
  }
  const providers = ours.filter((realm) => realm instanceof CodeFlowRealm)
  if (providers[0]) reviewSite(context, providers[0])
  // Another kind of `authc` has a page of the application's at its login URL.
  const isOnlyWay = providers.length === 1 && !site.takesPasswords && authc !== undefined
  return providers.map((realm) => providerPlugIn(realm, { site, line: graph.lines.get(realm), isOnlyWay }))
}

function takesBearers(realm: Realm): boolean {
  try {
    return realm instanceof TokenRealm || realm.supports(new BearerToken('token')) === true
  } catch {
    return true
  }
}

function report({ graph, warn }: PlugInContext, realm: ClaimsRealm, faults: readonly Fault[]): void {
  for (const [property, problem, code] of faults) {
    const [message, line] = [`${realm.name}.${property} ${problem}`, graph.lineOf(realm, property)]
    if (code) warn(code, message, line)
    else throw new ConfigurationError(message, { line })
  }
}

function* faultsAmong(realm: ClaimsRealm, { graph, manager, site }: PlugInContext): Generator<Fault> {
  const isOwn = realm instanceof JwtRealm && realm.ownTokens
  if (realm.principalPrefix === '' && !isOwn && site.takesPasswords) {
    const effect = "so a provider's user can have a local user's name, in user[...] and in your own data"
    yield ['principalPrefix', `is empty, ${effect}. To link accounts, override accountFor().`, 'no-principal-prefix']
  }
  if (!(realm instanceof JwtRealm)) return
  const audiences = [realm.audience].flat()
  const client = manager.realms.find(
    (other) =>
      other instanceof OidcRealm &&
      audiences.includes(other.clientId) &&
      seemsFrom(other.issuer ?? '', { iss: realm.issuer }),
  )
  graph.assign(realm, 'sharesAudience', client !== undefined)
  if (client && !realm.tokenType && Object.keys(realm.requiredClaims).length === 0) {
    const fix = 'Give the API an audience of its own, or tell them apart by tokenType or requiredClaims.'
    yield ['audience', `is the clientId of ${quote(client.name)}, so its ID tokens would pass as access tokens. ${fix}`]
  }
}

function reviewSite({ graph, manager, site, warn }: PlugInContext, realm: CodeFlowRealm): void {
  const { publicUrl } = site
  if (!publicUrl && !graph.isOpaque(manager, 'publicUrl')) {
    throw new ConfigurationError(
      `the realm ${quote(realm.name)} needs securityManager.publicUrl, for the provider to send browsers back to. Set it, like https://app.example.com.`,
      { line: graph.lines.get(realm) },
    )
  }
  if (publicUrl && !isProtected(new URL(publicUrl.origin))) {
    const message =
      "publicUrl is plain HTTP, so a provider's codes and the session's cookie travel in the open. Use https."
    warn('plain-http', message, graph.lineOf(manager, 'publicUrl'))
  }
  const cookie = manager.sessionManager.sessionIdCookie
  if (/^(?:strict|true)$/i.test(String(site.parts.session.cookie?.sameSite ?? cookie.sameSite))) {
    const effect = `so a browser that comes from ${quote(realm.name)} or any other site arrives without it, and must log in again`
    warn(
      'strict-cookie',
      `the session cookie is SameSite=Strict, ${effect}. Use Lax.`,
      graph.lineOf(cookie, 'sameSite'),
    )
  }
}
