import { UsernamePasswordToken } from '../authc/tokens.js'
import type { Realm } from '../realms/authorizing-realm.js'
import type { SecurityServices } from '../subject/services.js'
import { isEmpty } from '../support/realm-hooks.js'
import type { PluginHost } from './plugin-host.js'
import { cookieNamesFor, type SessionOptions } from './sessions/options.js'
import { OwnSessions } from './sessions/own-sessions.js'
import { localUrl, type PublicUrl, pathOf } from './urls.js'

/** The URLs and forms that a filter has set. */
export interface Pages {
  readonly loginUrl?: string | undefined
  readonly unauthorizedUrl?: string | undefined
  readonly successUrl?: string | undefined
  readonly loginPage?: boolean
}

/** @internal */
export interface SettingParts {
  readonly services: SecurityServices
  /** For filters without their own. */
  readonly loginUrl: string
  /** A path at which a POST logs out, if a rule has one. */
  readonly logoutUrl: string | undefined
  readonly publicUrl: PublicUrl | undefined
  /** The filters whose pages the route guards use. */
  readonly pages: Readonly<Record<'authc' | 'user' | 'roles' | 'perms', Pages>>
  /** Those that have a `failureUrl`. */
  readonly failurePages: readonly { readonly failureUrl: string; readonly failureKeyAttribute: string }[]
  /** A rule admits a remembered user, or the file sets remember-me up. */
  readonly wantsRememberMe: boolean
  readonly session: SessionOptions
  readonly failWithError: boolean
  readonly file: string | undefined
}

/** @internal What filters and pages know of one configuration, which is all but its rules. */
export abstract class SiteSettings {
  readonly services: SecurityServices
  readonly loginUrl: string
  /** `authc`'s, relative to the mount, without a query. */
  readonly loginPath: string
  readonly logoutUrl: string | undefined
  readonly publicUrl: PublicUrl | undefined
  readonly failWithError: boolean
  readonly cookieNames: ReturnType<typeof cookieNamesFor>
  readonly ownSessions: OwnSessions
  /** Route guards cannot be seen from here, so one that would admit a remembered user sets this when it runs. */
  admitsRemembered: boolean
  /** Set as loading ends, since plug-ins are set up with the site. */
  plugins!: PluginHost

  constructor(readonly parts: SettingParts) {
    this.services = parts.services
    this.loginUrl = parts.loginUrl
    const url = parts.pages.authc.loginUrl || parts.loginUrl
    this.loginPath = pathOf(localUrl(url, parts.publicUrl) ?? url)
    this.logoutUrl = parts.logoutUrl
    this.publicUrl = parts.publicUrl
    this.failWithError = parts.failWithError
    this.admitsRemembered = parts.wantsRememberMe
    this.cookieNames = cookieNamesFor(parts.session, parts.services.manager)
    this.ownSessions = new OwnSessions(parts.services, parts.session, this.cookieNames.session)
  }

  get offersRememberMe(): boolean {
    return this.admitsRemembered && Boolean(this.services.manager.rememberMeManager)
  }

  get takesPasswords(): boolean {
    return this.services.manager.realms.some(takesPasswords)
  }
}

function takesPasswords(realm: Realm): boolean {
  // `[roles]` alone makes a realm too.
  if (realm[isEmpty]?.()) return false
  try {
    return realm.supports(new UsernamePasswordToken('name', 'password')) === true
  } catch {
    return true
  }
}
