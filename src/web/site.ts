import { UsernamePasswordToken } from '../authc/tokens.js'
import { ConfigurationError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import type { SecurityServices } from '../subject/services.js'
import { Memo } from '../support/memo.js'
import { isEmpty } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { Observer } from './advice/observer.js'
import { asMiddleware } from './filters/as-middleware.js'
import { refuseEverybody } from './filters/no-access.js'
import { type Match, RuleIndex } from './paths/rule-index.js'
import { foldCase, segmentsOf, type Target } from './paths/target.js'
import type { PluginHost } from './plugin-host.js'
import type { Rule, Step } from './rules/rule.js'
import { checkCookieSettings } from './sessions/cookie-checks.js'
import { type CookieNames, cookieNamesFor, type SessionOptions } from './sessions/options.js'
import type { OwnSessions } from './sessions/own-sessions.js'
import { isAbsolute, localUrl, type PublicUrl, pathOf, segmentsOfPage } from './urls.js'
import type { Pages } from './verdict.js'

/** `filterChainResolver`. */
export class FilterChainResolver {
  /** Lets a path through that no rule matches. */
  allowAccessByDefault = false
  /** Every path is read both with and without regard to case, whatever this says. */
  caseInsensitive = true
  /** Names, which run before every rule's own filters. */
  globalFilters: (string | object)[] = ['invalidRequest']
}

/** `shiroFilter`. Java's settings for it load, and change nothing. */
export class ShiroFilter {}

/** @internal */
export interface SiteParts {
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
  readonly rules: readonly Rule[]
  readonly globalSteps: readonly Step[]
  readonly allowUnmatched: boolean
}

/** @internal Where a URL led. */
export interface Route {
  readonly method: string
  readonly target: Target
  readonly matches: readonly Match<Rule>[]
}

const ONE_ROUTE_IN = 31

const noRule = refuseEverybody('No rule in [urls] matches this path.', true)
const NO_RULE: Step = { filter: 'noAccess', args: [], source: {}, check: noRule, middleware: asMiddleware(noRule) }

/** @internal All that requests need of one configuration. */
export class Site {
  readonly services: SecurityServices
  readonly loginUrl: string
  /** `authc`'s, relative to the mount, without a query. */
  readonly loginPath: string
  /** Those of `loginPath`, decoded and in lower case. */
  readonly loginSegments: readonly string[]
  readonly logoutUrl: string | undefined
  readonly publicUrl: PublicUrl | undefined
  readonly failWithError: boolean
  readonly cookieNames: CookieNames
  /** Our express-session, once a request has shown that the application has none. */
  ownSessions: OwnSessions | undefined
  readonly observer = new Observer()
  /** Route guards cannot be seen from here, so one that would admit a remembered user sets this when it runs. */
  admitsRemembered: boolean
  /** Set as loading ends, since plug-ins are set up with the site. */
  plugins!: PluginHost
  readonly index: RuleIndex<Rule>
  readonly globalSteps: readonly Step[]
  /** What a reading runs when no rule matches it. */
  readonly unmatched: readonly Step[]
  /** Where frequent URLs led, for Express with the middleware at its root. It saves about 3% of a request. */
  readonly routes = new Memo<Route>(2 ** 14)
  /**
   * The segments of each relative URL that has been compared with a request, which saves about 4% of one. Only
   * configured URLs are, so it stays small.
   */
  readonly localPages = new Map<string, readonly string[]>()
  #routesOffered = 0
  /** Rules by their first segment, to find one that repeats the mount. */
  readonly #byFirstSegment = new Map<string, Rule[]>()

  constructor(readonly parts: SiteParts) {
    this.services = parts.services
    this.loginUrl = parts.loginUrl
    const url = parts.pages.authc.loginUrl || parts.loginUrl
    this.loginPath = pathOf(localUrl(url, parts.publicUrl) ?? url)
    this.logoutUrl = parts.logoutUrl
    this.publicUrl = parts.publicUrl
    this.failWithError = parts.failWithError
    this.admitsRemembered = parts.wantsRememberMe
    this.cookieNames = cookieNamesFor(parts.session, parts.services.manager)
    this.loginSegments = segmentsOfPage(this.loginPath)
    checkCookieSettings(parts.session, parts.services.manager, this.cookieNames.session)
    this.index = new RuleIndex(parts.rules)
    this.globalSteps = parts.globalSteps
    this.unmatched = parts.allowUnmatched ? [] : [NO_RULE]
    for (const rule of parts.rules) {
      const first = rule.pattern.segments[0]?.folded ?? ''
      const rules = this.#byFirstSegment.get(first) ?? []
      this.#byFirstSegment.set(first, rules)
      rules.push(rule)
    }
  }

  get offersRememberMe(): boolean {
    return this.admitsRemembered && Boolean(this.services.manager.rememberMeManager)
  }

  get takesPasswords(): boolean {
    return this.services.manager.realms.some(takesPasswords)
  }

  /** Adds a configured URL to `localPages`. Nothing for an absolute one. */
  segmentsIfLocal(url: string): readonly string[] | undefined {
    if (isAbsolute(url)) return undefined
    const segments = segmentsOfPage(url)
    this.localPages.set(url, segments)
    return segments
  }

  /** Only some are kept: a URL that comes often soon is, and those that never come again cost little. */
  offerRoute(url: string, route: Route): void {
    if (this.#routesOffered++ % ONE_ROUTE_IN === 0) this.routes.keep(url, route)
  }

  /** Such a rule would guard `/app/app/...`, and leave open what its author meant. */
  checkMount(mount: string): void {
    const prefix = segmentsOf(mount).map(foldCase)
    const rule = this.#byFirstSegment
      .get(prefix[0] ?? '')
      ?.find(({ pattern }) => prefix.every((text, at) => pattern.segments[at]?.folded === text))
    if (!rule) return
    throw new ConfigurationError(
      `shiro() is mounted at ${quote(mount)}, and patterns are relative to the mount, but ${quote(rule.pattern.text)} begins with it. Drop the prefix from the pattern, or mount shiro() at the root.`,
      { file: this.parts.file, line: rule.place.line },
    )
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
