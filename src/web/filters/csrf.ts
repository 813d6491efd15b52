import { UnauthorizedError } from '../../errors.js'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import type { Filter, Middleware } from '../http.js'
import { isOwnHost, isSecure, isWebSocket } from '../request-facts.js'
import type { Step } from '../rules/rule.js'
import { refusal, type Verdict } from '../verdict.js'
import { asMiddleware, takeNoArguments } from './as-middleware.js'

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE'])

/** `noCsrf`: exempts a rule from `csrf`, wherever it stands in the chain. */
export class NoCsrfFilter implements Filter {
  enabled = true

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware(({ trace }) => void trace?.because('other sites may send requests here'))
  }
}

/** `csrf`: refuses an unsafe request, or a WebSocket, that a browser sends from another origin. It runs first, always. */
export class CsrfFilter implements Filter {
  enabled = true
  #trusted: readonly string[] = Object.freeze([])

  /** Each is `https://host` or `https://host:port`. */
  get trustedOrigins(): readonly string[] {
    return this.#trusted
  }

  set trustedOrigins(origins: readonly string[]) {
    if (origins.some((origin) => typeof origin !== 'string')) throw new RangeError('trustedOrigins is a list of text.')
    this.#trusted = Object.freeze(origins.flatMap((text) => text.split(/[\s,]+/).filter(Boolean)).map(readOrigin))
  }

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware((exchange) => this.#check(exchange))
  }

  #check(exchange: Exchange): Verdict {
    const { req, trace, site } = exchange
    if (SAFE_METHODS.has(exchange.method) && !isWebSocket(exchange)) return void trace?.because('a safe method')
    const { origin, 'sec-fetch-site': fetchSite } = req.headers
    if (fetchSite === undefined && origin === undefined) return void trace?.because('not from a browser')
    const isOwn = fetchSite === undefined ? isOwnOrigin(exchange) : fetchSite === 'same-origin' || fetchSite === 'none'
    if (isOwn) return void trace?.because('from this origin')
    if (origin !== undefined && this.#trusted.includes(origin)) {
      exchange.observe({ kind: 'origin-trusted', origin })
      return void trace?.because('from a trusted origin')
    }
    if (isExempt(exchange)) return void trace?.because('exempt by noCsrf')
    if (site.plugins.isCrossSite(exchange)) return void trace?.because('this endpoint serves other sites')

    if (!trace?.dry) {
      const refused = `${req.method} ${quote(exchange.shownPath)} from ${quote(origin ?? 'another site')} was refused`
      const waysOut = 'add the origin to csrf.trustedOrigins, or noCsrf to the rule'
      if (origin === 'null' && fetchSite === undefined) {
        const cause =
          "Over plain HTTP, the referrer policy no-referrer (Helmet's default) hides the origin of the site's own forms"
        site.services.log.warnOnce(
          'csrf-null-origin',
          `${refused}. ${cause}: use HTTPS, or Referrer-Policy: same-origin.`,
        )
      } else {
        site.services.log.warnOnce('csrf-refused', `${refused} as cross-site. If it is wanted, ${waysOut}.`)
      }
    }
    return refusal(new UnauthorizedError('A request from another site is refused.'), true)
  }
}

function readOrigin(text: string): string {
  const url = URL.canParse(text) && !text.includes('*') ? new URL(text) : undefined
  if (url?.host && /^\/?$/.test(url.pathname) && !url.search && !url.hash && !url.username)
    return `${url.protocol}//${url.host}`
  throw new RangeError(
    'a trusted origin is a scheme and a host, like https://app.example.com, with no path or wildcard.',
  )
}

function isOwnOrigin({ req, headers: { origin = '' }, site }: Exchange): boolean {
  if (origin === site.publicUrl?.origin) return true
  if (!/^https?:\/\/[^/@?#\s]+$/.test(origin)) return false
  // The other way round is a TLS proxy that we were not told of.
  return !(origin.startsWith('http:') && isSecure(req)) && isOwnHost(req, origin)
}

function isExempt(exchange: Exchange): boolean {
  const { site, matches } = exchange
  const exempts = ({ source }: Step) => source instanceof NoCsrfFilter && source.enabled
  return site.globalSteps.some(exempts) || matches.every(({ rule }) => rule?.steps.some(exempts))
}
