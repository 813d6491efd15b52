import { quote } from '../../plugin/index.js'
import { CodeFlowRealm } from './browser/code-flow-realm.js'
import { OAuth2Realm } from './browser/oauth2-realm.js'
import { OidcRealm } from './browser/oidc-realm.js'
import { isText } from './claims.js'
import type { ClaimsRealm } from './claims-realm.js'
import { isProtected } from './provider/http.js'
import { isForAnyTenant } from './provider/issuer.js'
import { PUBLIC_KEY_ALGORITHMS, SECRET_ALGORITHMS } from './provider/verify-jwt.js'
import { IntrospectionRealm } from './tokens/introspection-realm.js'
import { JwtRealm } from './tokens/jwt-realm.js'
import { readPublicKey } from './tokens/written-key.js'

/** Something wrong with a property. The message goes on from its name. With a `code` it is only a warning. */
export type Fault = readonly [property: string, message: string, code?: string]
type Faults = Generator<Fault>

const SHORTEST_SECRET_BYTES = 32
const OUR_PARAMETERS =
  /^(?:client_id|client_secret|redirect_uri|response_type|scope|state|nonce|code_challenge(?:_method)?|request(?:_uri)?)$/

/** Connects to nothing. */
export function* faultsOf(realm: ClaimsRealm): Faults {
  if (realm instanceof CodeFlowRealm) yield* codeFlowFaults(realm)
  if (realm instanceof OidcRealm) yield* discoveryFaults(realm)
  if (realm instanceof OAuth2Realm) yield* oauth2Faults(realm)
  if (realm instanceof JwtRealm) yield* jwtFaults(realm)
  if (realm instanceof IntrospectionRealm) {
    yield* required(realm, 'issuer', 'audience', 'clientId', 'clientSecret')
    yield* realm.introspectionEndpoint ? urlFaults(realm, 'introspectionEndpoint') : discoveryFaults(realm)
  }
  yield* required(realm, 'principalClaim')
  if (realm.overridesAccountFor) return
  if (Object.keys(realm.groupRolesMap).length > 0 && !realm.rolesClaim?.length)
    yield ['groupRolesMap', 'maps the values of rolesClaim, which is not set. Add one, such as groups.']
  if (isForAnyTenant(realm.issuer ?? '') && realm.requiredClaims.tid === undefined)
    yield [
      'issuer',
      "admits every tenant. Use your tenant's own issuer, or check tid in requiredClaims or accountFor().",
    ]
}

function* required<Realm extends ClaimsRealm>(realm: Realm, ...properties: (keyof Realm & string)[]): Faults {
  for (const property of properties) {
    const values: unknown[] = [realm[property]].flat()
    if (values.length === 0 || !values.every(isText)) yield [property, 'is required. Set it.']
  }
}

function* urlFaults<Realm extends ClaimsRealm>(realm: Realm, ...properties: (keyof Realm & string)[]): Faults {
  yield* required(realm, ...properties)
  for (const property of properties) {
    const text = String(realm[property])
    const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined
    if (!url || url.username || url.password)
      yield [property, 'must be a URL like https://id.example.com, with no user.']
    else if (!isProtected(url)) yield [property, 'is plain HTTP, which is allowed only on localhost. Use https.']
  }
}

function* discoveryFaults(realm: ClaimsRealm): Faults {
  yield* urlFaults(realm, 'issuer')
  if (/\/\.well-known\/|[?#]/.test(realm.issuer ?? ''))
    yield ['issuer', 'must be the issuer itself, as its tokens name it, without /.well-known/... or a query.']
}

function* codeFlowFaults(realm: CodeFlowRealm): Faults {
  if (!/^\w[\w.-]*$/.test(realm.name))
    yield ['name', 'is part of a URL, so use only letters, digits, "_", "-" and ".".']
  yield* required(realm, 'clientId', 'clientSecret')
  for (const property of ['authorizationParameters', 'mfaParameters'] as const) {
    for (const [name, value] of Object.entries(realm[property])) {
      if (OUR_PARAMETERS.test(name)) yield [property, `cannot have ${quote(name)}, which the realm sets. Remove it.`]
      if (name === 'response_mode' && value !== 'query')
        yield [property, 'must leave response_mode at query: a form_post arrives without our cookies. Remove it.']
      if (name === 'max_age' && !/^\d+$/.test(value)) yield [property, 'needs a max_age that is a number of seconds.']
    }
  }
}

function* oauth2Faults(realm: OAuth2Realm): Faults {
  yield* urlFaults(realm, 'authorizationEndpoint', 'tokenEndpoint', 'userInfoEndpoint')
  if (realm.providerLogout) yield ['providerLogout', 'needs an OidcRealm: plain OAuth has no logout. Remove the line.']
  if (/\bopenid\b/.test(realm.scope) && realm.issuer === undefined)
    yield ['scope', 'has openid, whose ID token needs an issuer to be checked against. Use an OidcRealm.']
}

function* jwtFaults(realm: JwtRealm): Faults {
  const { secret, publicKey, ownTokens, algorithms } = realm
  const [source, second] = (['jwksUri', 'publicKey', 'secret'] as const).filter((name) => realm[name] !== undefined)
  if (second) yield [second, `cannot be set beside ${source}. Keep one source of keys.`]
  if (ownTokens && secret === undefined && publicKey === undefined)
    yield ['ownTokens', "is only for the application's own secret or publicKey. Set one, or remove the line."]
  yield* required(realm, ...(['issuer', 'audience'] as const).filter((name) => !ownTokens || realm[name] !== undefined))
  if (source === undefined) yield* discoveryFaults(realm)
  if (source === 'jwksUri') yield* urlFaults(realm, 'jwksUri')
  if (publicKey !== undefined) yield* publicKeyFaults(String(publicKey))
  if (secret !== undefined) yield* secretFaults(Buffer.from(secret))
  const allowed = secret === undefined ? PUBLIC_KEY_ALGORITHMS : SECRET_ALGORITHMS
  if (algorithms && (algorithms.length === 0 || !algorithms.every((name) => allowed.includes(name))))
    yield ['algorithms', `takes ${allowed.join(', ')} for ${secret === undefined ? 'public keys' : 'a secret'}.`]
}

function* publicKeyFaults(text: string): Faults {
  const key = readPublicKey(text)
  if (/PRIVATE KEY|"d"\s*:/.test(text)) yield ['publicKey', 'is a private key. Give only its public half.']
  if (!key) yield ['publicKey', 'must be a PEM key, a certificate or a JWK. For a file, write ${file:PATH}.']
  if ((key?.asymmetricKeyDetails?.modulusLength ?? 2048) < 2048) yield ['publicKey', 'needs at least 2048 bits.']
}

function* secretFaults(secret: Buffer): Faults {
  if (secret.length === 0) yield ['secret', 'is empty.']
  if (secret.includes('-----BEGIN')) yield ['secret', 'is a PEM key, with which anybody could sign. Use publicKey.']
  if (secret.length < SHORTEST_SECRET_BYTES) {
    const fix = 'Use the output of "openssl rand -base64 32".'
    yield [
      'secret',
      `is short (under ${SHORTEST_SECRET_BYTES} bytes), so it can be guessed from any token. ${fix}`,
      'short-secret',
    ]
  }
}
