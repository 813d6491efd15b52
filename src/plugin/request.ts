import type { IncomingMessage } from 'node:http'
import type { Enrolment } from '../accounts/second-factors.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import { AuthenticationError } from '../errors.js'
import { hashedKey } from '../session/record-keys.js'
import { CheckedPassword } from '../subject/checked-password.js'
import type { PageSettings } from '../subject/page-settings.js'
import type { Subject } from '../subject/subject.js'
import { isRecord } from '../support/json.js'
import { percentEncoded } from '../support/text.js'
import { setCookie } from '../web/cookies.js'
import type { Exchange } from '../web/exchange.js'
import { keepFailure, textForVisitor } from '../web/login-failure.js'
import { stepUrlAfter, takeLanding, wantsPage } from '../web/pages/answers.js'
import { Fields } from '../web/pages/fields.js'
import { loginPageOf } from '../web/pages/login-page.js'
import { isPrefetch } from '../web/request-facts.js'
import { locate } from '../web/respond.js'
import { cookieOptionsFor, forgetSavedRequest, savedRequestOf, saveRequest } from '../web/saved-request.js'
import { checkShape } from './check-shape.js'
import { CurrentLogin } from './current-login.js'
import type { Host } from './host.js'
import type { AccountPart } from './parts.js'
import { translated } from './password-texts.js'
import type { Reply } from './reply.js'
import type { PluginSite } from './site.js'

export interface CookieOptions {
  /** It is sent only there and below. Relative to the mount. */
  readonly path?: string
  readonly maxAgeSeconds?: number
  /** Also if this request did not come by HTTPS. */
  readonly secure?: boolean
}

export interface LogInOptions {
  /** One of the plug-in's `ways`. */
  readonly way: string
  /** Only an account of this realm logs in. A PreAuthenticatedToken that names no realm is looked up there. */
  readonly realm?: string
  /** What `savedRequest` was when the login began, if the browser may have saved another since. */
  readonly returnTo?: string | undefined
}

const NO_FIELDS = new Fields({})

/** One request, as a plug-in sees it. */
export class PluginRequest {
  readonly site: PluginSite
  readonly pages: PageSettings
  readonly req: IncomingMessage
  readonly subject: Subject
  readonly method: string
  /** What was posted to an endpoint, as a form or as JSON. */
  readonly fields: Fields
  /** @internal */
  readonly exchange: Exchange
  readonly #host: Host
  #login: { readonly of: object; readonly view: CurrentLogin } | undefined

  /** @internal */
  constructor(host: Host, exchange: Exchange, fields = NO_FIELDS) {
    this.site = host.site
    this.pages = host.site.pages
    this.req = exchange.req
    this.subject = exchange.subject
    this.method = exchange.method
    this.fields = fields
    this.exchange = exchange
    this.#host = host
  }

  /** With its `?`, as it came. */
  get search(): string {
    return this.exchange.target.query
  }

  get query(): URLSearchParams {
    return new URLSearchParams(this.search)
  }

  /** It comes from a browser, and not from a script. */
  get wantsPage(): boolean {
    return wantsPage(this.exchange)
  }

  /** The browser asks ahead of a click that may never come. */
  get isPrefetch(): boolean {
    return isPrefetch(this.exchange.req)
  }

  isAt(url: string): boolean {
    return this.exchange.isAt(url)
  }

  /** A URL that is relative to the mount, as the browser knows it. */
  locate(url: string): string {
    return locate(this.exchange, url)
  }

  get cookies(): Readonly<Record<string, string | undefined>> {
    return this.exchange.cookies
  }

  /** It is HttpOnly and SameSite=Lax. An empty value removes it. */
  setCookie(name: string, value: string, { path, maxAgeSeconds, secure }: CookieOptions = {}): void {
    const options = cookieOptionsFor(this.exchange)
    const located = path === undefined ? '' : this.locate(path).replace(/[^!-~]+/g, percentEncoded)
    // A mount can hold a client's text, which must not add attributes.
    const within = /^[\w/.~%-]+$/.test(located) ? located : options.path
    setCookie(this.exchange.res, name, value, {
      ...options,
      path: within,
      maxAge: maxAgeSeconds,
      secure: secure || options.secure,
    })
  }

  /** The page that the browser asked for before it was sent to log in or to enrol. It has the mount. */
  get savedRequest(): string | undefined {
    return savedRequestOf(this.exchange)
  }

  /** Gives it, and has the browser forget it. */
  takeSavedRequest(): string | undefined {
    forgetSavedRequest(this.exchange)
    return this.savedRequest
  }

  /** Nothing for an anonymous visitor. */
  get login(): CurrentLogin | undefined {
    const { login } = this.subject.identity
    if (login && this.#login?.of !== login) this.#login = { of: login, view: new CurrentLogin(this.exchange, login) }
    return login && this.#login?.view
  }

  /** Why the login that came with this request failed. Do not show it: it may tell whether an account exists. */
  get loginFailure(): AuthenticationError | undefined {
    return this.exchange.req.loginFailure
  }

  /** Whether a first step of this browser awaits its second. */
  get isPending(): boolean {
    return this.exchange.carrier.pending !== undefined
  }

  /** Whose second step this would be: a pending login's, else that of the session's own. */
  async awaitedEnrolment(): Promise<Enrolment | undefined> {
    const { carrier, subject } = this.exchange
    if (carrier.pending) return carrier.pending.awaits
    if (subject.identityOutage) throw subject.identityOutage
    return subject.isAuthenticated() && !subject.isRunAs() ? this.login?.enrolment() : undefined
  }

  /**
   * Logs in, through the same admission as every other way. The reply leads to the page that was asked for, or to the
   * second step. It rejects as `subject.login` does, which a script sees as 401 without the reason.
   */
  async logIn(token: AuthenticationToken, options: LogInOptions): Promise<Reply> {
    if (!isRecord(token as unknown)) throw new TypeError('logIn() takes a token, such as a PreAuthenticatedToken')
    checkShape(options, ['way', 'realm', 'returnTo'], 'the second argument of logIn()', '{ way }')
    const { way, realm, returnTo } = options
    const { exchange } = this
    try {
      await exchange.subject.loginWith(token, { way: this.#host.wayNamed(way), realm })
    } catch (error) {
      if (error instanceof AuthenticationError) exchange.req.loginFailure = error
      if (returnTo) saveRequest(exchange, returnTo)
      const stepUrl = stepUrlAfter(exchange, error)
      if (stepUrl) return { redirect: stepUrl }
      throw error
    }
    return { location: takeLanding(exchange, returnTo) }
  }

  /** For a browser whose login has failed: the login page with `alert`, or with the text of a RefusedError. */
  backToLogin(alert: string): Reply {
    const { exchange, loginFailure } = this
    const { pages, failurePages } = exchange.site.parts
    if (pages.authc.loginPage)
      return { page: loginPageOf(exchange, { status: 401, alert: textForVisitor(loginFailure) ?? alert }) }
    if (failurePages[0]) keepFailure(exchange, loginFailure)
    return { redirect: failurePages[0]?.failureUrl ?? this.site.loginUrl }
  }

  /**
   * Ends the logins so far that `realm` gave one of these `keys` in `loginDetails.endedBy`. A message that has the same
   * `id` ends nothing until `until`, since it would end the logins that have begun meanwhile.
   */
  async endLogins(realm: string, keys: readonly string[], { id, until }: { id: string; until: number }): Promise<void> {
    const { carrier, site } = this.exchange
    const { registry, revoker } = carrier.logins
    const used = hashedKey('ended', JSON.stringify([site.services.application, realm, id]))
    if (await registry.records.read(used)) return
    await Promise.all(keys.map((key) => revoker.endByKey(realm, key)))
    await registry.records.write(used, {}, until)
  }

  /** Holds a new password against the policy. It rejects with a WeakPasswordError in the site's language. */
  checkPassword(password: string, principal: string): Promise<CheckedPassword> {
    const { securityManager } = this.site
    return CheckedPassword.of(password, principal, securityManager).catch((error) =>
      Promise.reject(translated(error, securityManager)),
    )
  }

  /** For the account page: what every plug-in adds to it. */
  accountParts(): Promise<AccountPart[]> {
    return this.#host.accountParts(this)
  }
}
