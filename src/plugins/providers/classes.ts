import type { Plugin } from '../../plugin/index.js'
import { CodeFlowRealm } from './browser/code-flow-realm.js'
import { OAuth2Realm } from './browser/oauth2-realm.js'
import { OidcRealm } from './browser/oidc-realm.js'
import { ClaimsRealm } from './claims-realm.js'
import { ScopesFilter } from './scopes.js'
import { IntrospectionRealm } from './tokens/introspection-realm.js'
import { JwtRealm } from './tokens/jwt-realm.js'
import { TokenRealm } from './tokens/token-realm.js'

const CLIENT = {
  clientId: 'text',
  clientSecret: 'text',
  clientAuthentication: { oneOf: ['client_secret_basic', 'client_secret_post'] },
} as const

export const classes: Plugin['classes'] = [
  {
    names: [],
    type: ClaimsRealm,
    properties: {
      issuer: 'text',
      principalPrefix: 'text',
      rolesClaim: 'list',
      permissionsClaim: 'list',
      timeoutMillis: { atLeast: 1, atMost: 600_000 },
    },
  },
  { names: [], type: CodeFlowRealm, properties: { ...CLIENT, label: 'text', loginLifetimeMillis: { atLeast: 1 } } },
  { names: [], type: TokenRealm, properties: { audience: 'list', cacheMillis: { atLeast: 0, atMost: 3_600_000 } } },
  { names: ['OidcRealm'], type: OidcRealm },
  {
    names: ['OAuth2Realm'],
    type: OAuth2Realm,
    properties: { authorizationEndpoint: 'text', tokenEndpoint: 'text', userInfoEndpoint: 'text' },
  },
  {
    names: ['JwtRealm'],
    type: JwtRealm,
    properties: { jwksUri: 'text', publicKey: 'text', secret: 'text', algorithms: 'list', tokenType: 'text' },
  },
  { names: ['IntrospectionRealm'], type: IntrospectionRealm, properties: { ...CLIENT, introspectionEndpoint: 'text' } },
  { names: ['ScopesFilter'], type: ScopesFilter },
]
