import type { ServerResponse } from 'node:http'
import { type SerializeOptions, serialize } from 'cookie'
import type { SimpleCookie } from '../session/settings.js'

export type CookieOptions = Pick<
  SerializeOptions,
  'path' | 'domain' | 'httpOnly' | 'secure' | 'sameSite' | 'maxAge' | 'partitioned'
>

export function optionsOf(cookie: SimpleCookie, defaultPath: string, secureRequest: boolean): CookieOptions {
  return {
    path: cookie.path || defaultPath,
    domain: cookie.domain || undefined,
    httpOnly: cookie.httpOnly,
    secure: cookie.secure ?? secureRequest,
    sameSite: cookie.sameSite.toLowerCase() as 'lax',
  }
}

/** Replaces what this response already says about the cookie. */
export function setCookie(res: ServerResponse, name: string, value: string, options: CookieOptions): void {
  if (res.headersSent) return
  const others = [res.getHeader('set-cookie') ?? []].flat().map(String)
  const expiry = value === '' ? { maxAge: 0, expires: new Date(0) } : {}
  const header = serialize(name, value, { ...options, ...expiry })
  res.setHeader('Set-Cookie', [...others.filter((other) => !other.startsWith(`${name}=`)), header])
}

export function clearCookie(res: ServerResponse, name: string, options: CookieOptions): void {
  setCookie(res, name, '', options)
}

export function isCookieName(name: unknown): boolean {
  return typeof name === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(name)
}
