import type { AuthenticationError } from './errors.js'
import type { Subject } from './subject/subject.js'

export type { Factor, FactorAccount } from './accounts/factor.js'
export type { CredentialStore } from './accounts/store/credential-store.js'
export { MemoryCredentialStore } from './accounts/store/memory-credential-store.js'
export { SqlCredentialStore } from './accounts/store/sql-credential-store.js'
export type { AccountSummary } from './accounts/summary.js'
export type { AuthenticationListener } from './authc/authenticator.js'
export type {
  AuthenticationInfo,
  CredentialsMatcher,
  LoginDetails,
  LoginGrants,
  LoginLimit,
  ProvedFactor,
} from './authc/contracts.js'
export {
  AllowAllCredentialsMatcher,
  DefaultCredentialsMatcher,
  HashedCredentialsMatcher,
  Md2CredentialsMatcher,
  Md5CredentialsMatcher,
  PasswordMatcher,
  Pbkdf2CredentialsMatcher,
  ScryptCredentialsMatcher,
  Sha1CredentialsMatcher,
  Sha256CredentialsMatcher,
  Sha384CredentialsMatcher,
  Sha512CredentialsMatcher,
  SimpleCredentialsMatcher,
} from './authc/matchers/index.js'
export { type AuthenticationToken, BearerToken, UsernamePasswordToken } from './authc/tokens.js'
export type { AuthorizationInfo, Permission, PermissionResolver, RolePermissionResolver } from './authz/contracts.js'
export type { KnownPermissions, KnownRoles, PermissionName, RoleName } from './authz/names.js'
export { permission } from './authz/permission-tag.js'
export type { PermittedValues } from './authz/permitted-values.js'
export { WildcardPermission } from './authz/wildcard-permission.js'
export type { Cache, CacheManager } from './cache/cache.js'
export { MemoryConstrainedCacheManager } from './cache/memory-cache-manager.js'
export { RedisCacheManager } from './cache/redis-cache-manager.js'
export type { ShiroConfig, ShiroOptions } from './config/options.js'
export { type Environment, loadEnvironment } from './environment.js'
export {
  AuthenticationError,
  AuthorizationError,
  ConfigurationError,
  DisabledAccountError,
  DisabledSessionError,
  type ErrorCode,
  ExcessiveAttemptsError,
  ExpiredCredentialsError,
  IncorrectCredentialsError,
  InvalidPermissionError,
  InvalidRequestError,
  LockedAccountError,
  NoSubjectError,
  RefusedError,
  SecondFactorRequiredError,
  ShiroError,
  UnauthenticatedError,
  UnauthorizedError,
  UnavailableError,
  UnknownAccountError,
  UnsupportedTokenError,
  WeakPasswordError,
} from './errors.js'
export { type IniSection, parseIni } from './ini/parse-ini.js'
export type { ExplainRequest } from './inspect/explain.js'
export type { ActiveLogin, SubjectAttributes } from './login/login.js'
export { PreAuthenticatedToken } from './login/pre-authenticated-token.js'
export { AccountFilter } from './plugins/account/index.js'
export { PasskeyFactor, PasskeyToken, RecoveryCodeToken, TotpFactor, TotpToken } from './plugins/factors/index.js'
export {
  type Claims,
  IntrospectionRealm,
  JwtRealm,
  OAuth2Realm,
  OidcRealm,
  type ProviderAccount,
  requiresScopes,
  ScopesFilter,
} from './plugins/providers/index.js'
export { AuthorizingRealm, type Realm } from './realms/authorizing-realm.js'
export { defineRealm } from './realms/define-realm.js'
export type { Account, RealmDefinition } from './realms/defined/definition.js'
export { ActiveDirectoryRealm } from './realms/ldap/active-directory-realm.js'
export { LdapRealm } from './realms/ldap/ldap-realm.js'
export { DefaultLdapRealm } from './realms/ldap/template-realms.js'
export { JdbcRealm } from './realms/sql/jdbc-realm.js'
export { TextConfigurationRealm } from './realms/text-realm.js'
export type { Session } from './session/session.js'
export type { SessionListener } from './session/settings.js'
export { getEnvironment, type ShiroMiddleware, shiro } from './shiro.js'
export type { EventContext, SecurityEvents } from './subject/events.js'
export { getSubject } from './subject/get-subject.js'
export type { Health } from './subject/health.js'
export type { PageSettings } from './subject/page-settings.js'
export { PasswordPolicy } from './subject/password-policy.js'
export type { SecurityManager } from './subject/security-manager.js'
export type { Subject } from './subject/subject.js'
export type { Logger, Warning } from './support/log.js'
export type { Principals } from './support/principals.js'
export { AnonymousFilter } from './web/filters/anon.js'
export { BasicHttpAuthenticationFilter } from './web/filters/basic.js'
export { BearerHttpAuthenticationFilter } from './web/filters/bearer.js'
export type { Mailer } from './web/filters/form.js'
export { FormAuthenticationFilter } from './web/filters/form.js'
export { InvalidRequestFilter } from './web/filters/invalid-request.js'
export { IpFilter } from './web/filters/ip.js'
export { LogoutFilter } from './web/filters/logout.js'
export { NoAccessFilter } from './web/filters/no-access.js'
export { NoSessionCreationFilter } from './web/filters/no-session-creation.js'
export { PassThruAuthenticationFilter } from './web/filters/pass-thru.js'
export { PermissionsAuthorizationFilter } from './web/filters/perms.js'
export { PortFilter } from './web/filters/port.js'
export { MfaFilter, RecentLoginFilter, requiresMfa, requiresRecentLogin } from './web/filters/proof-filters.js'
export { HttpMethodPermissionFilter } from './web/filters/rest.js'
export { RolesAuthorizationFilter } from './web/filters/roles.js'
export { SslFilter } from './web/filters/ssl.js'
export { UserFilter } from './web/filters/user.js'
export { ViaFilter } from './web/filters/via.js'
export {
  getSavedRequest,
  requiresAuthentication,
  requiresGuest,
  requiresPermissions,
  requiresRoles,
  requiresUser,
} from './web/guards.js'
export type { Filter, Middleware } from './web/http.js'
export type { Explanation } from './web/trace.js'

/** Set only with the option `loadUser`. */
interface UserMembers {
  user?: Express.User | undefined
  isAuthenticated(): this is { user: Express.User }
  isUnauthenticated(): boolean
}

/** Until an application has described its user, these names are free for its own declarations. */
type UserMembersOnceDescribed = keyof Express.User extends never ? object : UserMembers

declare global {
  namespace Express {
    /** An application adds the members of what its `loadUser` gives. `@types/passport` has the same interface. */
    interface User {}
    interface Request extends UserMembersOnceDescribed {
      subject: Subject
      /** Why the login that came with this request failed. Do not show it: it tells whether the account exists. */
      loginFailure?: AuthenticationError
    }
    interface Locals {
      subject: Subject
    }
  }
}
