import { definePlugin } from '../../plugin/index.js'
import { ClaimsRealm } from './claims-realm.js'
import { classes } from './classes.js'
import { ScopesFilter } from './scopes.js'
import { setUp } from './setup.js'
import { texts } from './texts.js'

export { OAuth2Realm } from './browser/oauth2-realm.js'
export { OidcRealm } from './browser/oidc-realm.js'
export type { Claims } from './claims.js'
export type { ProviderAccount } from './claims-realm.js'
export { requiresScopes, ScopesFilter } from './scopes.js'
export { IntrospectionRealm } from './tokens/introspection-realm.js'
export { JwtRealm } from './tokens/jwt-realm.js'

/** Single sign-on and bearer tokens. It is on once a realm is one of its classes. */
export const providersPlugin = definePlugin({
  name: 'providers',
  classes,
  filters: { scopes: ScopesFilter },
  messages: [texts],
  ways: ['oidc', 'oauth2'],
  setup: (setup) =>
    setup.site.securityManager.realms.some((realm) => realm instanceof ClaimsRealm) ? setUp(setup) : undefined,
})
