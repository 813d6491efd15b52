import { EventEmitter } from 'node:events'
import type { Factor } from '../accounts/factor.js'
import type { CredentialStore } from '../accounts/store/credential-store.js'
import { ModularRealmAuthenticator } from '../authc/authenticator.js'
import { RetryLimit } from '../authc/retry-limit.js'
import { ModularRealmAuthorizer } from '../authz/authorizer.js'
import type { CacheManager } from '../cache/cache.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { RememberMeManager, SessionManager, SubjectDao } from '../session/settings.js'
import type { SecurityEvents } from './events.js'
import { PageSettings } from './page-settings.js'
import { PasswordPolicy } from './password-policy.js'

/** What `[main]` sets on the SecurityManager. It is read when loading ends. */
export abstract class SecuritySettings extends EventEmitter<SecurityEvents> {
  /** Logins count wherever this is the same. Left unset, they count under one mount. */
  applicationId: string | undefined
  /** Applications with the same value have the same people. Those with different values share nothing in a store. */
  accountSpace: string | undefined
  /** Where browsers reach the mount, such as `https://example.com/shop`. */
  publicUrl: string | undefined
  realms: Realm[] = []
  authenticator = new ModularRealmAuthenticator()
  authorizer = new ModularRealmAuthorizer()
  cacheManager: CacheManager | undefined
  retryLimit = new RetryLimit()
  /** For each answer of a realm, cache, matcher or factor. */
  realmTimeoutMillis = 10_000
  sessionManager = new SessionManager()
  /** `null` turns remember-me off. */
  rememberMeManager: RememberMeManager | null = new RememberMeManager()
  subjectDAO = new SubjectDao()
  /** For second factors, closings, reset and sign-up. */
  credentialStore: CredentialStore | undefined
  factors: Factor[] = []
  passwordPolicy = new PasswordPolicy()
  pages = new PageSettings()

  /** Setting it makes this the only realm. */
  get realm(): Realm | undefined {
    return this.realms[0]
  }

  set realm(realm: Realm) {
    this.realms = [realm]
  }
}
