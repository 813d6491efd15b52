import { ConfigurationError } from '../errors.js'
import { foldCase, segmentsOf } from './paths/target.js'

/** `securityManager.publicUrl`. */
export interface PublicUrl {
  readonly origin: string
  readonly hostname: string
  /** Empty, or without a last slash. */
  readonly path: string
}

export function readPublicUrl(text: string): PublicUrl {
  const url = /^https?:\/\/[^\s?#@\\]+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined
  // The path goes into cookies.
  if (url && /^(?:\/[\w.~%-]+)*\/?$/.test(url.pathname))
    return { origin: url.origin, hostname: url.hostname, path: url.pathname.replace(/\/$/, '') }
  throw new ConfigurationError(
    'publicUrl is where browsers reach the application, like https://example.com or https://example.com/shop, with no query.',
  )
}

export function isAbsolute(url: string): boolean {
  return url[0] === '/' ? url[1] === '/' : /^[a-z][a-z\d+.-]*:\/\//i.test(url)
}

/** Without scheme, host, query and fragment, and with a first slash. */
export function pathOf(url: string): string {
  const [path = ''] = url.replace(/^(?:[a-z][a-z\d+.-]*:)?\/\/[^/?#]*/i, '').split(/[?#]/, 1)
  return path[0] === '/' ? path : `/${path}`
}

/** A configured URL as one relative to the mount. Nothing if it names a place that is not known to be ours. */
export function localUrl(url: string, publicUrl: PublicUrl | undefined): string | undefined {
  if (!isAbsolute(url)) return url
  if (!publicUrl || !URL.canParse(url)) return undefined
  const { origin, pathname, search } = new URL(url)
  const isBelow = origin === publicUrl.origin && `${pathname}/`.startsWith(`${publicUrl.path}/`)
  return isBelow ? pathOf(pathname.slice(publicUrl.path.length)) + search : undefined
}

/** A configured URL as a browser must be given it. It is relative to the mount unless it names a host. */
export function below(mount: string, url: string): string {
  return isAbsolute(url) ? url : mount + (url[0] === '/' ? url : `/${url}`)
}

export function pathBelow(url: string, path: string): string {
  return pathOf(url).replace(/\/$/, '') + path || '/'
}

/** The URL of an endpoint of `authc`, relative to the mount. */
export function belowLogin({ loginPath }: { readonly loginPath: string }, path: string): string {
  return pathBelow(loginPath, path)
}

/** For links that leave the browser, which must never be made from `Host`. */
export function publicUrlOf({ publicUrl }: { readonly publicUrl: PublicUrl | undefined }, url: string): string {
  if (isAbsolute(url)) return url
  if (!publicUrl) throw new ConfigurationError('set securityManager.publicUrl to where browsers reach the application.')
  return below(publicUrl.origin + publicUrl.path, url)
}

/** Of a configured URL's path: decoded, and in lower case. */
export function segmentsOfPage(url: string): readonly string[] {
  return segmentsOf(decodeIfValid(pathOf(url))).map(foldCase)
}

function decodeIfValid(path: string): string {
  try {
    return decodeURI(path)
  } catch {
    return path
  }
}
