// What we read and write of the session's cookie ourselves, beside express-session.
import onHeaders from 'on-headers'
import { UnavailableError } from '../../errors.js'
import { leaseOf } from '../../session/lease.js'
import { type CookieOptions, clearCookie, setCookie } from '../cookies.js'
import type { Exchange } from '../exchange.js'
import { claimsHttps, isSecure, warnOfUntrustedProxy } from '../request-facts.js'
import type { LiveSession } from './express-session.js'
import { keepFromSharedCaches } from './private-answer.js'
import type { StoredSession } from './request-session.js'
import type { SessionCookie } from './session-cookie.js'
import { isSuperseded } from './superseded.js'

export function clearSessionCookie({ res }: Exchange, name: string | undefined, { data }: StoredSession): void {
  if (name) clearCookie(res, name, optionsIn(data.cookie as LiveSession['cookie']))
}

/** Whoever is active while a secret is rotated gets the new signature, and so outlasts the old secret. */
export function signAgain(
  { res }: Exchange,
  cookie: SessionCookie,
  stored: StoredSession,
  isInUse: () => boolean,
): void {
  onHeaders(res, () => {
    if (!isInUse() || isSuperseded(stored.id)) return
    const expires = leaseOf(stored.data)?.expires as string | null | undefined
    const maxAge = expires ? Math.max(1, Math.round((Date.parse(expires) - Date.now()) / 1000)) : undefined
    const options = { ...optionsIn(stored.data.cookie as LiveSession['cookie']), maxAge }
    setCookie(res, cookie.name, cookie.valueFor(stored.id), options)
    keepFromSharedCaches(res)
  })
}

/** express-session would store the session, and send no cookie in silence. Without `own`, it is the application's. */
export function checkCookieWillBeSent(
  { req, res, site }: Exchange,
  { cookie }: LiveSession,
  own?: SessionCookie,
): void {
  if (res.headersSent) throw new UnavailableError('the headers have been sent, so no session cookie can be')
  if (own ? own.countsAsSecure(req) : isSecure(req)) return
  const believesNoProxy = own && site.parts.session.proxy === false
  if (!believesNoProxy) warnOfUntrustedProxy(req, site.services.log)
  // With its option `proxy`, express-session believes the header by itself. We cannot see the application's options.
  if (!cookie.secure || (claimsHttps(req) && !own)) return
  const fix = believesNoProxy ? 'remove session.proxy = false' : 'set "trust proxy"'
  throw new UnavailableError(`the session cookie is Secure, but the request is not HTTPS. Behind a proxy, ${fix}`)
}

function optionsIn({ path, domain, httpOnly, secure, sameSite, partitioned }: LiveSession['cookie']): CookieOptions {
  return { path, domain, httpOnly, secure, sameSite, partitioned }
}
