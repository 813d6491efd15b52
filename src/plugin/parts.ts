import type { AccountRef } from '../accounts/account.js'
import type { Factor } from '../accounts/factor.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import type { AuthenticationError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Filter } from '../web/http.js'
import type { Content } from '../web/pages/html.js'
import type { LoginPart } from '../web/pages/page.js'
import type { ProofDemand, ProveAgain } from '../web/proofs/demand.js'
import type { Reply } from './reply.js'
import type { PluginRequest } from './request.js'

/** One method at one exact path. Before `handle`, the core checks the origin, reads the body, and judges the login again. */
export interface Endpoint {
  /** `GET` serves `HEAD` too. */
  readonly method: 'GET' | 'POST'
  /** Such as `/card`. Empty for the URL that it is below. */
  readonly path: string
  /** For `explain`, such as "takes a code". */
  readonly does: string
  /** It needs the user's own login, proved by their strongest factor within five minutes, or this many milliseconds. */
  readonly proof?: true | number
  /** Other sites may post to it. It then sees no login. */
  readonly crossSite?: boolean
  handle(request: PluginRequest): Awaitable<Reply>
}

/** A part of a page. */
export interface PagePart {
  readonly body: Content
  /** Source text, with nothing of the request in it. */
  readonly script?: string | undefined
}

export interface AccountPart extends PagePart {
  /** More members for the account page's JSON. */
  readonly json?: Readonly<Record<string, unknown>>
}

/** The page of one kind of second factor. The core serves it below the login URL, and leads users there. */
export interface SecondStep {
  /** As the factor's `enrolledKinds` gives it. It is the page's path too. */
  readonly kind: string
  /** It is turned on, if `securityManager.factors` does not have it. */
  readonly factor: Factor
  /** A form that is posted to `url`. */
  form(request: PluginRequest, state: { url: string; hasFailed: boolean; isOwnPage: boolean }): PagePart
  token(request: PluginRequest): AuthenticationToken
  /** The text of the link to it on the pages of the user's other kinds. */
  link(request: PluginRequest): string
  /** Those pages show its form in place of that link. */
  readonly isInline?: boolean
  /** For `explain`. */
  readonly does?: string
  /** For a factor that has `identify`: whether this request is a login by that factor alone, whose way is `kind`. */
  isAlone?(request: PluginRequest): boolean
  /** What a script and a browser are told of a failure, if that is not the error itself and "That code is wrong". */
  explain?(request: PluginRequest, error: AuthenticationError): { error: AuthenticationError; alert: string }
}

/** Endpoints that a filter of the plug-in's own serves, with `serveEndpoints`. */
export interface Served {
  readonly filter: Filter
  /** Relative to the mount. */
  readonly url: string
  readonly endpoints: readonly Endpoint[]
  /** Every plug-in's `accountEndpoints` are served here too. */
  readonly isAccountPage?: boolean
}

/** What a plug-in adds to one configuration. */
export interface Parts {
  /** For errors at start-up: what has asked for these, and on which line. By default, the plug-in. */
  readonly name?: string
  readonly line?: number | undefined
  /** Below the login URL, for anybody. */
  readonly endpoints?: readonly Endpoint[]
  /** Below the account page, for whom that admits. */
  readonly accountEndpoints?: readonly Endpoint[]
  readonly serves?: readonly Served[]
  readonly secondSteps?: readonly SecondStep[]
  /** The roles that it can give, for `shiro types`. */
  readonly roles?: readonly string[]
  loginPart?(request: PluginRequest): LoginPart | undefined
  accountPart?(request: PluginRequest): Awaitable<AccountPart | undefined>
  /** Removes what it keeps for an account, apart from `records`. */
  forget?(account: AccountRef): Awaitable<unknown>
  /** Where a browser goes in place of the login page, while no realm takes passwords. It changes nothing. */
  skipLoginPage?(request: PluginRequest, returnTo: string | undefined): string | undefined
  /** Asked before a browser is logged out. What it gives answers afterwards. */
  beforeLogout?(request: PluginRequest, landingUrl: string): (() => Awaitable<Reply>) | undefined
  /** For a login of its own that `mfa` or `recent` finds too weak. It changes nothing. */
  proveAgain?(request: PluginRequest, demand: ProofDemand): ProveAgain | undefined
}
