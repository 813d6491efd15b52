import type { TLSSocket } from 'node:tls'
import accepts from 'accepts'
import { InvalidRequestError } from '../errors.js'
import type { Log } from '../support/log.js'
import type { WebRequest } from './http.js'
import { readTarget, splitTarget } from './paths/target.js'

const DOCUMENTS = new Set(['document', 'frame', 'iframe', 'fencedframe'])
const JSON_TYPE = /^\s*application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i
const HOST = /^([a-z\d._-]+|\[[a-f\d:.]+\])(?::(\d{1,5}))?$/i

/** By Express's `trust proxy`, else by the socket. */
export function isSecure(req: WebRequest): boolean {
  return req.secure ?? (req.socket as TLSSocket | undefined)?.encrypted === true
}

export function clientAddress(req: WebRequest): string | undefined {
  return req.ip ?? req.socket?.remoteAddress
}

export function claimsHttps(req: WebRequest): boolean {
  return /^https/i.test(String(req.headers['x-forwarded-proto']))
}

/** For a request that does not count as secure. */
export function warnOfUntrustedProxy(req: WebRequest, log: Log): void {
  if (!claimsHttps(req)) return
  const effect = 'so it counts as plain HTTP: ssl redirects it, and cookies are not Secure'
  log.warnOnce(
    'trust-proxy',
    `a request says it came by HTTPS, but "trust proxy" is not set for its sender, ${effect}.`,
  )
}

/** The host and port that the client asked for. */
export function hostOf(req: WebRequest): { name: string; port: number; explicitPort: boolean } {
  const forwarded = req.headers['x-forwarded-host']
  const written = forwarded && trustsPeer(req) ? String(forwarded).split(',', 1)[0]?.trim() : req.headers.host
  const [, name, port] = HOST.exec(written ?? '') ?? []
  if (!name) throw new InvalidRequestError('The Host header is missing or malformed.')
  return {
    name: name.toLowerCase(),
    port: Number(port ?? (isSecure(req) ? 443 : 80)),
    explicitPort: port !== undefined,
  }
}

function trustsPeer(req: WebRequest): boolean {
  const trust = req.app?.get?.('trust proxy fn')
  return typeof trust === 'function' && trust(req.socket?.remoteAddress, 0) === true
}

/** The prefix under which the middleware is mounted. Clients choose its spelling, so it is checked like any path. */
export function mountOf(req: WebRequest, path: string): string {
  const mount = req.baseUrl ?? connectMount(req, path)
  if (mount !== '') readTarget(mount)
  return mount
}

function connectMount({ originalUrl, url }: WebRequest, path: string): string {
  if (originalUrl === undefined || originalUrl === url) return ''
  const [original] = splitTarget(originalUrl)
  if (original.endsWith(path)) return original.slice(0, -path.length)
  // Connect gives `/` for the mount itself, and puts a slash before the `.json` of `/app.json`.
  return original.endsWith(path.slice(1)) ? original.slice(0, original.length - path.length + 1) : ''
}

export function hasJsonBody(req: WebRequest): boolean {
  return JSON_TYPE.test(req.headers['content-type'] ?? '')
}

export function hasBody({ headers }: Pick<WebRequest, 'headers'>): boolean {
  return headers['transfer-encoding'] !== undefined || (headers['content-length'] ?? '0') !== '0'
}

export function isWebSocket({ headers }: Pick<WebRequest, 'headers'>): boolean {
  return headers.upgrade?.toLowerCase().includes('websocket') === true
}

export function isPrefetch({ headers }: WebRequest): boolean {
  return /prefetch|prerender|preview/i.test(String(headers['sec-purpose'] ?? headers.purpose ?? headers['x-moz']))
}

/** Whether a person will see the answer as a page. Only then does a redirect to a page help. */
export function isNavigation(req: WebRequest): boolean {
  const destination = req.headers['sec-fetch-dest']
  if (destination !== undefined && !DOCUMENTS.has(String(destination))) return false
  if (req.headers['x-requested-with'] !== undefined || hasJsonBody(req) || isWebSocket(req)) return false
  const types = (accepts(req).types() as string[]).map((type) => type.toLowerCase())
  return types.includes('text/html') || types.every((type) => type === '*/*' || type === 'text/*')
}

export function acceptsJson(req: WebRequest): boolean {
  return accepts(req).types(['application/json', 'application/problem+json']) !== false
}
