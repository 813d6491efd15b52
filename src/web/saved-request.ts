import { type CookieOptions, clearCookie, setCookie } from './cookies.js'
import type { Exchange } from './exchange.js'
import { isPrefetch, isSecure } from './request-facts.js'

/** Encoded, it must still fit a cookie. */
const LONGEST_SAVED = 3500
/** A browser reads `//host` and `/\host` as another site. */
const LOCAL_PATH = /^\/(?![/\\])[!-~]*$/
/** What browsers fetch by themselves, sometimes with nothing to tell it from a navigation. */
const ICON = /\/(?:favicon\.ico|apple-touch-icon[\w-]*\.png)$/

const optionsFor = ({ req, cookiePath }: Exchange): CookieOptions => ({
  path: cookiePath,
  httpOnly: true,
  sameSite: 'lax',
  secure: isSecure(req),
})

/** In a cookie, so that an anonymous visitor costs the server nothing. */
export function saveRequest(exchange: Exchange): void {
  const { req, res, mount, target, site } = exchange
  if (req.method !== 'GET' || isPrefetch(req) || ICON.test(target.path)) return
  const url = mount + target.path + target.query
  if (encodeURIComponent(url).length > LONGEST_SAVED) forgetSavedRequest(exchange)
  else setCookie(res, site.cookieNames.savedRequest, url, optionsFor(exchange))
}

export function savedRequestOf(exchange: Exchange): string | undefined {
  const url = exchange.cookie(exchange.site.cookieNames.savedRequest)
  return url !== undefined && LOCAL_PATH.test(url) ? url : undefined
}

export function forgetSavedRequest(exchange: Exchange): void {
  const name = exchange.site.cookieNames.savedRequest
  if (exchange.cookie(name) !== undefined) clearCookie(exchange.res, name, optionsFor(exchange))
}
