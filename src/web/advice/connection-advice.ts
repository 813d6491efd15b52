import { isIP } from 'node:net'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { hostOf, trustsHop } from '../request-facts.js'

/** Loopback, and the private ranges, which is where a site's own proxy is. */
const NEARBY =
  /^(?:::ffff:)?(?:127|10|192\.168|172\.(?:1[6-9]|2\d|3[01])|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.|^::1$|^f[cd]\w\w:/i

/** An address from the range for documentation, which is nobody's proxy. */
const A_STRANGER = '203.0.113.9'
const FAR_HOP = 20
const FIX = `Set Express's "trust proxy" to your proxy's address, such as app.set('trust proxy', 'loopback')`

/** `user` is the rule or limit that relies on the client's address. `shared` says what comes of one address for all. */
export function warnOfAddress({ req, headers, site }: Exchange, user: string, shared: string): void {
  const { log } = site.services
  if (trustsHop(req, A_STRANGER, FAR_HOP)) {
    const effect = `so a client can choose the address that ${user} sees, by sending X-Forwarded-For`
    log.warnOnce('address-forgeable', `"trust proxy" trusts every sender, ${effect}. ${FIX}.`)
    return
  }
  const header = ['x-forwarded-for', 'x-real-ip', 'forwarded'].find((name) => headers[name] !== undefined)
  const peer = header && req.socket?.remoteAddress
  if (!peer || (req.ip ?? peer) !== peer || !NEARBY.test(peer)) return
  // A trusted proxy may be passing on a request from its own machine.
  if (header === 'x-forwarded-for' && trustsHop(req, peer, 0)) return
  const fix = header === 'x-forwarded-for' ? FIX : `${FIX}, and have the proxy send X-Forwarded-For`
  log.warnOnce(
    'address-of-proxy',
    `a proxy at ${peer} sends ${header}, but ${user} sees the proxy's address, so ${shared}. ${fix}.`,
  )
}

/** For a request that is about to be refused. */
export function warnOfPreflight({ headers, req, res, site, shownPath }: Exchange): void {
  const isPreflight = req.method === 'OPTIONS' && headers.origin && headers['access-control-request-method']
  if (!isPreflight || res.hasHeader('access-control-allow-origin')) return
  site.services.log.warnOnce(
    'preflight-refused',
    `a CORS preflight for ${quote(shownPath)} was refused, since browsers send it without a login. If other origins may call this, mount cors() before shiro().`,
  )
}

/** For a request from a trusted origin, whose answer may set the login's cookie. */
export function warnOfCrossSiteCookie(exchange: Exchange, origin: string): void {
  const { res, site, subject } = exchange
  if (subject.isAuthenticated() || !isEmbeddedCrossSite(exchange, origin)) return
  res.once('finish', () => {
    const cookies = [res.getHeader('set-cookie') ?? []].flat().map(String)
    const live = cookies.filter((cookie) => !/^[^=]*=;/.test(cookie))
    if (!subject.isAuthenticated() || live.length === 0 || live.some((cookie) => /;\s*samesite=none/i.test(cookie)))
      return
    const fix = "Serve both from one site, or give the session cookie sameSite: 'none' and secure: true"
    site.services.log.warnOnce(
      'cross-site-cookie',
      `${quote(origin)} logged in from another site, but browsers drop a SameSite=Lax or Strict cookie there, so the login is lost. ${fix}.`,
    )
  })
}

/** A whole page may take such a cookie from any site. */
function isEmbeddedCrossSite({ req, headers }: Exchange, origin: string): boolean {
  if (headers['sec-fetch-dest'] === 'document') return false
  if (headers['sec-fetch-site'] !== undefined) return headers['sec-fetch-site'] === 'cross-site'
  const siteOf = (host: string) => (isIP(host) ? host : host.split('.').slice(-2).join('.'))
  return siteOf(new URL(origin).hostname) !== siteOf(hostOf(req)?.name ?? '')
}
