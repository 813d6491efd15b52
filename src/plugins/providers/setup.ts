import {
  BearerToken,
  type ConfigFile,
  ConfigurationError,
  type Parts,
  quote,
  type Realm,
  type Setup,
} from '../../plugin/index.js'
import { CodeFlowRealm } from './browser/code-flow-realm.js'
import { OidcRealm } from './browser/oidc-realm.js'
import { providerParts } from './browser/parts.js'
import { ClaimsRealm } from './claims-realm.js'
import { isProtected } from './provider/http.js'
import { seemsFrom } from './provider/issuer.js'
import { type Fault, faultsOf } from './review.js'
import { JwtRealm } from './tokens/jwt-realm.js'
import { TokenRealm } from './tokens/token-realm.js'

const SHORTEST_SECRET = 22

/** Reviews the realms of providers, and gives each that logs browsers in its pages. */
export function setUp(setup: Setup): Parts[] {
  const { site, file } = setup
  const { realms } = site.securityManager
  const ours = realms.filter((realm) => realm instanceof ClaimsRealm)
  for (const realm of ours) {
    if (realm instanceof TokenRealm)
      file.assign(
        realm,
        'rivals',
        realms.filter((other) => other !== realm && takesBearers(other)),
      )
    if (!file.isUnknown(realm)) report(file, realm, [...faultsOf(realm), ...faultsAmong(realm, setup)])
    warnOfShortSecret(file, realm)
    refuseBareNamesAtSignUp(file, realm)
  }
  const providers = ours.filter((realm) => realm instanceof CodeFlowRealm)
  if (providers[0]) reviewSite(setup, providers[0])
  // Another kind of `authc` has a page of the application's at its login URL.
  const isOnlyWay = providers.length === 1 && !site.takesPasswords && file.authc !== undefined
  const mapped = ours.flatMap((realm) => Object.values(realm.groupRolesMap).flat())
  const roles = mapped.flatMap((text) => text.split(',').map((role) => role.trim())).filter(Boolean)
  return [{ roles }, ...providers.map((realm) => providerParts(realm, file.lineOf(realm), isOnlyWay))]
}

/** The provider chose it, so it is no matter for every start-up. */
function warnOfShortSecret(file: ConfigFile, realm: ClaimsRealm): void {
  if (!(Reflect.get(realm, 'clientSecret')?.length < SHORTEST_SECRET)) return
  const problem = `${realm.name}.clientSecret is short (under ${SHORTEST_SECRET} characters), so it can be guessed`
  const line = file.lineOf(realm, 'clientSecret')
  file.warn('short-secret', `${problem}. Have the provider make a new one.`, { line, onlyInCheck: true })
}

function refuseBareNamesAtSignUp(file: ConfigFile, realm: ClaimsRealm): void {
  const { authc } = file
  const isOwn = realm.overridesAccountFor || (realm instanceof JwtRealm && realm.ownTokens)
  if (!authc?.signUpRealm || realm.principalPrefix !== '' || isOwn) return
  const problem = `anybody could sign up under the name of a user of realm ${quote(realm.name)}, whose principalPrefix is empty`
  const fix = 'Give it a prefix. For tokens that the application signs itself, set ownTokens'
  throw new ConfigurationError(`${problem}. ${fix}.`, { line: file.lineOf(authc, 'signUpRealm') })
}

function takesBearers(realm: Realm): boolean {
  try {
    return realm instanceof TokenRealm || realm.supports(new BearerToken('token')) === true
  } catch {
    return true
  }
}

function report(file: ConfigFile, realm: ClaimsRealm, faults: readonly Fault[]): void {
  for (const [property, problem, code] of faults) {
    const [message, line] = [`${realm.name}.${property} ${problem}`, file.lineOf(realm, property)]
    if (code) file.warn(code, message, { line })
    else throw new ConfigurationError(message, { line })
  }
}

function* faultsAmong(realm: ClaimsRealm, { file, site }: Setup): Generator<Fault> {
  const isOwn = realm instanceof JwtRealm && realm.ownTokens
  if (realm.principalPrefix === '' && !isOwn && site.takesPasswords) {
    const effect = "so a provider's user can have a local user's name, in user[...] and in your own data"
    yield ['principalPrefix', `is empty, ${effect}. To link accounts, override accountFor().`, 'no-principal-prefix']
  }
  if (!(realm instanceof JwtRealm)) return
  const audiences = [realm.audience].flat()
  const client = site.securityManager.realms.find(
    (other) =>
      other instanceof OidcRealm &&
      audiences.includes(other.clientId) &&
      seemsFrom(other.issuer ?? '', { iss: realm.issuer }),
  )
  file.assign(realm, 'sharesAudience', client !== undefined)
  if (client && !realm.tokenType && Object.keys(realm.requiredClaims).length === 0) {
    const fix = 'Give the API an audience of its own, or tell them apart by tokenType or requiredClaims.'
    yield ['audience', `is the clientId of ${quote(client.name)}, so its ID tokens would pass as access tokens. ${fix}`]
  }
}

function reviewSite({ site: { securityManager: manager }, file }: Setup, realm: CodeFlowRealm): void {
  const { publicUrl } = manager
  if (!publicUrl && !file.isUnknown(manager, 'publicUrl')) {
    throw new ConfigurationError(
      `the realm ${quote(realm.name)} needs securityManager.publicUrl, for the provider to send browsers back to. Set it, like https://app.example.com.`,
      { line: file.lineOf(realm) },
    )
  }
  if (publicUrl && !isProtected(new URL(publicUrl))) {
    const message =
      "publicUrl is plain HTTP, so a provider's codes and the session's cookie travel in the open. Use https."
    file.warn('plain-http', message, { line: file.lineOf(manager, 'publicUrl') })
  }
  if (file.sessionSameSite === 'strict' || file.sessionSameSite === 'true') {
    const effect = `so a browser that comes from ${quote(realm.name)} or any other site arrives without it, and must log in again`
    const line = file.lineOf(manager.sessionManager.sessionIdCookie, 'sameSite')
    file.warn('strict-cookie', `the session cookie is SameSite=Strict, ${effect}. Use Lax.`, { line })
  }
}
