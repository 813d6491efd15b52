import type { IncomingHttpHeaders } from 'node:http'
import { parse } from 'cookie'
import type { Parameters } from '../authz/permission-template.js'
import { Subject } from '../subject/subject.js'
import type { Observation } from './advice/observer.js'
import type { WebRequest, WebResponse } from './http.js'
import { mountAndTarget } from './mount.js'
import { NO_PARAMETERS } from './paths/pattern.js'
import type { Match } from './paths/rule-index.js'
import { foldCase, readTarget, segmentsOf, splitTarget, type Target } from './paths/target.js'
import { isOwnHost, isWebSocket } from './request-facts.js'
import type { Rule } from './rules/rule.js'
import { forgetSavedRequest } from './saved-request.js'
import { CookieCarrier } from './sessions/cookie-carrier.js'
import type { Site } from './site.js'
import type { Trace } from './trace.js'
import { localUrl, segmentsOfPage } from './urls.js'

const UNREAD: Target = { path: '', query: '', absolute: false, readings: [] }

/** One request on its way through the rules. */
export class Exchange {
  readonly subject: Subject
  readonly carrier: CookieCarrier
  // Read once, because every look at Express's request is slow.
  readonly headers: IncomingHttpHeaders
  method = ''
  target = UNREAD
  mount = ''
  matches: readonly Match<Rule>[] = []
  /** Of the rule whose filter is running. */
  parameters: Parameters = NO_PARAMETERS
  trace: Trace | undefined
  #markedPrivate = false
  #cookies: Record<string, string | undefined> | undefined

  constructor(
    readonly site: Site,
    readonly req: WebRequest,
    readonly res: WebResponse,
  ) {
    this.headers = req.headers
    this.carrier = new CookieCarrier(this)
    this.subject = new Subject(site.services, this.carrier)
  }

  /** Throws InvalidRequestError for a path that is ambiguous. */
  readPath(): void {
    const { req } = this
    this.method = req.method ?? ''
    this.mount = ''
    this.target = readTarget(req.url ?? '')
    if (req.baseUrl !== '') [this.mount, this.target] = mountAndTarget(req, this.target, this.site.services.lasting)
  }

  /** The mount as browsers know it, which a proxy may have changed. */
  get publicMount(): string {
    return this.site.publicUrl?.path ?? this.mount
  }

  get cookies(): Readonly<Record<string, string | undefined>> {
    this.#cookies ??= parse(this.headers.cookie ?? '')
    return this.#cookies
  }

  cookie(name: string): string | undefined {
    return this.headers.cookie === undefined ? undefined : this.cookies[name]
  }

  /** Cookies stay within the mount, so that two applications on one host do not overwrite each other's. */
  get cookiePath(): string {
    const { mount, req, site } = this
    if (site.services.manager.applicationId) return '/'
    if (site.publicUrl) return site.publicUrl.path || '/'
    return req.originalUrl?.startsWith(mount) && /^[\w/.~%-]+$/.test(mount) ? mount : '/'
  }

  /** For logs and events, without the query, which may hold a secret. */
  get shownPath(): string {
    return this.mount + (this.target.path || splitTarget(this.req.url ?? '')[0])
  }

  /** Whether every reading of the path is `url`, letter case and a last slash aside. `isOurs`: whatever host it names. */
  isAt(url: string, isOurs = false): boolean {
    const segments = this.site.localPages.get(url) ?? this.site.segmentsIfLocal(url)
    if (!segments) return this.#isAtAbsolute(url, isOurs)
    // A WebSocket server would accept it whatever its path.
    return this.#hasSegments(segments) && !isWebSocket(this)
  }

  /** Whether an absolute URL is this very request's, going by `Host`. */
  isNamedBy(url: string): boolean {
    const prefix = segmentsOf(this.publicMount).map(foldCase)
    const wanted = segmentsOfPage(url)
    const isBelow = prefix.every((text, at) => text === wanted[at])
    return isBelow && this.#hasSegments(wanted.slice(prefix.length)) && isOwnHost(this.req, url)
  }

  #isAtAbsolute(url: string, isOurs: boolean): boolean {
    const last = this.matches[0]?.reading.folded.at(-1)
    if (last !== undefined && last !== segmentsOfPage(url).at(-1)) return false
    const local = localUrl(url, this.site.publicUrl)
    if (local !== undefined) return this.isAt(local)
    // A client chooses `Host`, so with another site's login URL it could open that path here.
    const hasOwnRule = ({ rule }: Match<Rule>) => last !== undefined && rule?.pattern.segments.at(-1)?.folded === last
    const isLoginPage = isOurs || /^login(?:\.\w+)?$/.test(last ?? '') || this.matches.every(hasOwnRule)
    return isLoginPage && this.isNamedBy(url) && !isWebSocket(this)
  }

  #hasSegments(wanted: readonly string[]): boolean {
    return this.matches.every(
      ({ reading: { folded } }) => folded.length === wanted.length && folded.every((text, at) => text === wanted[at]),
    )
  }

  /** Whether the path is `authc`'s login URL or one below it, in its first reading. */
  get isAtOrBelowLogin(): boolean {
    const folded = this.matches[0]?.reading.folded
    return this.site.loginSegments.every((text, at) => text === folded?.[at])
  }

  /** Tells the observer, which may warn of a mistake in the set-up. A request that is only explained tells nothing. */
  observe(observation: Observation): void {
    if (!this.trace?.dry) this.site.observer.see(this, observation)
  }

  forgetSavedRequest(): void {
    forgetSavedRequest(this)
  }

  /** Keeps a page behind a login out of the browser's history cache, unless the application says otherwise. */
  markPrivate(): void {
    if (this.#markedPrivate) return
    this.#markedPrivate = true
    const { res } = this
    if (!res.hasHeader('cache-control') && !res.headersSent) res.setHeader('Cache-Control', 'no-store')
  }
}
