import { ModularRealmAuthenticator } from '../../authc/authenticator.js'
import { RetryLimit } from '../../authc/retry-limit.js'
import { AllSuccessfulStrategy, AtLeastOneSuccessfulStrategy, FirstSuccessfulStrategy } from '../../authc/strategies.js'
import { ModularRealmAuthorizer } from '../../authz/authorizer.js'
import { WildcardPermissionResolver } from '../../authz/wildcard-permission.js'
import { checkLimits } from '../../cache/cache-limits.js'
import { MemoryConstrainedCacheManager } from '../../cache/memory-cache-manager.js'
import { RedisCacheManager } from '../../cache/redis-cache-manager.js'
import { AuthorizingRealm } from '../../realms/authorizing-realm.js'
import { DefinedRealm } from '../../realms/defined/defined-realm.js'
import { TextConfigurationRealm } from '../../realms/text-realm.js'
import { RememberMeManager, SessionManager, SubjectDao } from '../../session/settings.js'
import { PageSettings } from '../../subject/page-settings.js'
import { PasswordPolicy } from '../../subject/password-policy.js'
import { SecurityManager } from '../../subject/security-manager.js'
import { because, type ClassEntry, type Constructor, classEntry, type Reference } from '../class-entry.js'

/** `iniRealm`, or a second one that reads `[users]` and `[roles]` from another file. */
export class IniRealm extends TextConfigurationRealm {
  resourcePath: string | undefined
}

/** Stands for the entry of `objects` that has its name. */
export class JndiObjectFactory {
  resourceName: string | undefined
}

class EhCacheManager extends MemoryConstrainedCacheManager {}

/** The longest that a timer can wait. */
export const TIME_LIMIT = { atLeast: 1, atMost: 2 ** 31 - 1 }

const REALM: Reference = { kind: 'a realm', methods: ['getAuthenticationInfo'] }
const CACHE_MANAGER: Reference = { kind: 'a cache manager', methods: ['getCache'], nullable: true }
const RESOLVERS = {
  permissionResolver: { kind: 'a permission resolver', methods: ['resolvePermission'], nullable: true },
  rolePermissionResolver: { kind: 'a role permission resolver', methods: ['resolvePermissionsInRole'], nullable: true },
}

export const instanceOf = (type: Constructor, kind: string): Reference => ({ kind, methods: [], type })

export const coreClasses: readonly ClassEntry[] = [
  classEntry({
    names: ['DefaultWebSecurityManager', 'DefaultSecurityManager', 'SecurityManager'],
    type: SecurityManager,
    properties: {
      applicationId: 'text',
      accountSpace: 'text',
      publicUrl: 'text',
      realm: REALM,
      realms: { listOf: REALM },
      cacheManager: CACHE_MANAGER,
      realmTimeoutMillis: TIME_LIMIT,
      authenticator: instanceOf(ModularRealmAuthenticator, 'a ModularRealmAuthenticator'),
      authorizer: instanceOf(ModularRealmAuthorizer, 'a ModularRealmAuthorizer'),
      credentialStore: { kind: 'a credential store', methods: ['compareAndSet'] },
      factors: { listOf: { kind: 'a second factor', methods: ['enrolledKinds'] } },
      passwordPolicy: instanceOf(PasswordPolicy, 'a PasswordPolicy'),
      pages: instanceOf(PageSettings, 'a PageSettings'),
      retryLimit: instanceOf(RetryLimit, 'a RetryLimit'),
      sessionManager: instanceOf(SessionManager, 'a DefaultWebSessionManager'),
      rememberMeManager: { ...instanceOf(RememberMeManager, 'a CookieRememberMeManager'), nullable: true },
      subjectDAO: instanceOf(SubjectDao, 'a DefaultSubjectDAO'),
    },
    ignored: {
      sessionMode: "sessions are always express-session's",
      subjectFactory: 'Subjects are made here. To keep no sessions, put noSessionCreation in the chains',
      eventBus: 'the SecurityManager is an event emitter',
    },
  }),
  classEntry({
    names: ['RetryLimit'],
    type: RetryLimit,
    properties: {
      maxAttempts: { atLeast: 0, atMost: 1000 },
      maxAttemptsPerAddress: { atLeast: 0, atMost: 1000 },
      lockoutMillis: { atLeast: 1, atMost: 10 ** 12 },
    },
  }),
  classEntry({
    names: ['ModularRealmAuthenticator'],
    type: ModularRealmAuthenticator,
    properties: {
      authenticationStrategy: { kind: "one of Shiro's three strategies", methods: ['decide'] },
      authenticationListeners: { listOf: { kind: 'a listener', methods: ['onSuccess', 'onFailure', 'onLogout'] } },
    },
    refused: { realms: 'set securityManager.realms' },
  }),
  classEntry({
    names: ['ModularRealmAuthorizer'],
    type: ModularRealmAuthorizer,
    properties: RESOLVERS,
    refused: { realms: 'set securityManager.realms' },
  }),
  { names: ['AtLeastOneSuccessfulStrategy'], type: AtLeastOneSuccessfulStrategy },
  { names: ['FirstSuccessfulStrategy'], type: FirstSuccessfulStrategy },
  { names: ['AllSuccessfulStrategy'], type: AllSuccessfulStrategy },
  { names: ['WildcardPermissionResolver'], type: WildcardPermissionResolver },
  classEntry({
    names: [],
    type: AuthorizingRealm,
    properties: {
      ...RESOLVERS,
      credentialsMatcher: { kind: 'a credentials matcher', methods: ['doCredentialsMatch'], nullable: true },
      cacheManager: CACHE_MANAGER,
      authenticationCacheName: 'text',
      authorizationCacheName: 'text',
    },
    ignored: because('a cache comes from the cacheManager', 'authenticationCache', 'authorizationCache'),
    refused: { authenticationTokenClass: 'override supports(token) in the realm' },
  }),
  classEntry({
    names: ['TextConfigurationRealm', 'SimpleAccountRealm'],
    type: TextConfigurationRealm,
    properties: { userDefinitions: 'definitions', roleDefinitions: 'definitions' },
    review: (realm) => realm.notices,
  }),
  { names: [], type: DefinedRealm },
  { names: ['IniRealm'], type: IniRealm, properties: { resourcePath: 'text' } },
  classEntry({
    names: ['MemoryConstrainedCacheManager'],
    type: MemoryConstrainedCacheManager,
    properties: { maxEntries: { atLeast: 1, atMost: 8_000_000 }, ttlMillis: { atLeast: 1, atMost: 10 ** 12 } },
    review(manager) {
      checkLimits('maxEntriesByCache', manager.maxEntriesByCache)
      checkLimits('ttlMillisByCache', manager.ttlMillisByCache)
      return []
    },
  }),
  {
    names: ['EhCacheManager'],
    type: EhCacheManager,
    notice: {
      code: 'no-effect',
      message:
        'EhCacheManager loads as MemoryConstrainedCacheManager, and its XML file is not read. Set maxEntries and ttlMillis on it.',
    },
    ignored: because(
      "Ehcache's XML file is not read. Set maxEntries and ttlMillis",
      'cacheManagerConfigFile',
      'cacheManager',
    ),
  },
  classEntry({
    names: ['RedisCacheManager'],
    type: RedisCacheManager,
    properties: {
      client: { kind: 'a client of redis or ioredis', methods: ['sendCommand'] },
      ttlMillis: { atLeast: 1, atMost: 10 ** 12 },
      timeoutMillis: TIME_LIMIT,
    },
    review(manager) {
      manager.checkSettings()
      return []
    },
  }),
  {
    names: ['JndiObjectFactory'],
    type: JndiObjectFactory,
    properties: { resourceName: 'text' },
    ignored: because('the name is looked up in the "objects" option', 'requiredType', 'resourceRef', 'jndiEnvironment'),
    harmless: { resourceRef: 'true' },
  },
]
