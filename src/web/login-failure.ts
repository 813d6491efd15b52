import { AuthenticationError, RefusedError } from '../errors.js'
import { clearCookie, setCookie } from './cookies.js'
import type { Exchange } from './exchange.js'
import { isPrefetch } from './request-facts.js'
import { cookieOptionsFor } from './saved-request.js'

const LIFE_SECONDS = 60
/** As much as a cookie can hold in any script. */
const LONGEST_TEXT = 500

const cookieNameOf = ({ site }: Exchange) => site.cookieNames.savedRequest.replace('savedRequest', 'loginFailure')

export const textForVisitor = (error: unknown) => (error instanceof RefusedError ? error.message : undefined)

/** For the application's own login page. */
export function showFailure({ req, res }: Exchange, error: AuthenticationError, key: string): void {
  req.loginFailure = error
  if (res.locals && key) res.locals[key] = error.name
}

/** For the next request to a `failureUrl`. The browser holds it, so it says only what the visitor may know. */
export function keepFailure(exchange: Exchange, error?: AuthenticationError): void {
  const text = textForVisitor(error)?.slice(0, LONGEST_TEXT)
  const value = text ? `1.${Buffer.from(text).toString('base64url')}` : '1'
  setCookie(exchange.res, cookieNameOf(exchange), value, { ...cookieOptionsFor(exchange), maxAge: LIFE_SECONDS })
}

export function recallFailure(exchange: Exchange): void {
  const { method, req, res, site } = exchange
  const page = method === 'GET' && site.parts.failurePages.find(({ failureUrl }) => exchange.isAt(failureUrl))
  const value = page ? exchange.cookie(cookieNameOf(exchange)) : undefined
  if (!page || value === undefined || isPrefetch(req)) return
  const text = Buffer.from(value.slice(2), 'base64url').toString().slice(0, LONGEST_TEXT)
  clearCookie(res, cookieNameOf(exchange), cookieOptionsFor(exchange))
  showFailure(
    exchange,
    text ? new RefusedError(text) : new AuthenticationError('The login failed.'),
    page.failureKeyAttribute,
  )
  exchange.markPrivate()
}
