import { isIP } from 'node:net'
import { ConfigurationError, quote } from '../../../plugin/index.js'

/** The site, as WebAuthn knows it. */
export interface RelyingParty {
  readonly id: string
  readonly origins: string[]
}

/** Throws for what no browser would accept. */
export function relyingParty(
  publicUrl: string | undefined,
  rpId: string | undefined,
  otherOrigins: readonly string[],
): RelyingParty {
  if (!publicUrl) {
    throw new ConfigurationError(
      'passkeys need securityManager.publicUrl, such as https://example.com or http://localhost:3000.',
    )
  }
  const own = new URL(publicUrl)
  const id = rpId?.toLowerCase() || own.hostname
  const origins = [own.origin, ...otherOrigins]
  for (const origin of origins) {
    const fault = faultOf(origin, id)
    if (fault) throw new ConfigurationError(`passkeys cannot work at ${quote(origin)}: ${fault}.`)
  }
  return { id, origins }
}

function faultOf(origin: string, id: string): string | undefined {
  const url = URL.canParse(origin) ? new URL(origin) : undefined
  if (url?.origin !== origin) return 'each of otherOrigins is a scheme, a host and perhaps a port, with no last slash'
  const { hostname, protocol } = url
  if (isIP(hostname) || hostname[0] === '[') return 'browsers need a host name, not an IP address. Develop on localhost'
  if (protocol !== 'https:' && !/(?:^|\.)localhost$/.test(hostname)) return 'browsers need https, except on localhost'
  const isBelow = hostname === id || (id.includes('.') && hostname.endsWith(`.${id}`))
  return isBelow ? undefined : `the rpId ${quote(id)} must be that host, or a domain above it`
}
