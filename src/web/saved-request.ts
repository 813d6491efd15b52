import { type CookieOptions, clearCookie, setCookie } from './cookies.js'
import type { Exchange } from './exchange.js'
import { isLocalPath, LONGEST_LOCAL_PATH } from './local-path.js'
import { isPrefetch, isSecure } from './request-facts.js'

/** What browsers fetch by themselves, sometimes with nothing to tell it from a navigation. */
const ICON = /\/(?:favicon\.ico|apple-touch-icon[\w-]*\.png)$/

export const cookieOptionsFor = ({ req, cookiePath }: Exchange): CookieOptions => ({
  path: cookiePath,
  httpOnly: true,
  sameSite: 'lax',
  secure: isSecure(req),
})

/**
 * In a cookie, so that an anonymous visitor costs the server nothing. By default the request's own URL, if it is a page's.
 * Gives what it saved.
 */
export function saveRequest(exchange: Exchange, instead?: string): string | undefined {
  const { req, res, publicMount, target, site } = exchange
  const isPage = req.method === 'GET' && !ICON.test(target.path) && req.headers['turbo-frame'] === undefined
  if (isPrefetch(req) || (instead === undefined && !isPage)) return undefined
  const url = instead ?? publicMount + target.path + target.query
  // The page without its query is still better than another page.
  const [path = ''] = url.split('?', 1)
  const saved = [url, path].find((text) => encodeURIComponent(text).length <= LONGEST_LOCAL_PATH)
  if (saved === undefined) forgetSavedRequest(exchange)
  else setCookie(res, site.cookieNames.savedRequest, saved, cookieOptionsFor(exchange))
  return saved
}

export function savedRequestOf(exchange: Exchange): string | undefined {
  const url = exchange.cookie(exchange.site.cookieNames.savedRequest)
  return url !== undefined && isLocalPath(url) ? url : undefined
}

export function forgetSavedRequest(exchange: Exchange): void {
  const name = exchange.site.cookieNames.savedRequest
  if (exchange.cookie(name) !== undefined) clearCookie(exchange.res, name, cookieOptionsFor(exchange))
}
