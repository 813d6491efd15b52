import { percentEncoded } from '../support/text.js'
import type { Exchange } from './exchange.js'
import { isFormMethod } from './request-facts.js'
import { below } from './urls.js'

/** A configured URL, which is relative to the mount unless it names a host. */
export function locate({ publicMount }: Exchange, url: string): string {
  return below(publicMount, url)
}

export function send({ res }: Exchange, status: number, type?: string, body = ''): 'answered' {
  res.statusCode = status
  res.setHeader('Cache-Control', 'no-store')
  if (type) {
    res.setHeader('Content-Type', `${type}; charset=utf-8`)
    res.setHeader('X-Content-Type-Options', 'nosniff')
  }
  if (status !== 204) res.setHeader('Content-Length', Buffer.byteLength(body))
  res.end(body)
  return 'answered'
}

/** By default the browser follows with a GET. After a 302 it would repeat a PUT or DELETE. */
export function redirect(
  exchange: Exchange,
  location: string,
  status = isFormMethod(exchange.req.method) ? 302 : 303,
): 'answered' {
  exchange.res.setHeader('Location', location.replace(/[^!-~]+/g, percentEncoded))
  return send(exchange, status)
}
