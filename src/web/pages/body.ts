import { InvalidRequestError } from '../../errors.js'
import { loadBodyParser } from '../../support/libraries.js'
import type { Exchange } from '../exchange.js'
import type { Middleware, WebRequest } from '../http.js'
import { hasBody, hasJsonBody } from '../request-facts.js'
import { Fields } from './fields.js'

const MAX_BODY_BYTES = 64 * 1024
const FORM_TYPE = /^\s*application\/x-www-form-urlencoded\s*(?:;|$)/i
const MULTIPART_TYPE = /^\s*multipart\/form-data\s*;/i

type Kind = 'json' | 'form' | 'multipart'

export function kindOfBody(req: WebRequest): Kind | undefined {
  const type = req.headers['content-type'] ?? ''
  return hasJsonBody(req) ? 'json' : FORM_TYPE.test(type) ? 'form' : MULTIPART_TYPE.test(type) ? 'multipart' : undefined
}

/** The posted fields, whether or not the application has a body parser. They stay in `req.body`. */
export async function readFields(exchange: Exchange): Promise<Fields> {
  const { req, headers } = exchange
  const kind = kindOfBody(req)
  if (!kind) return new Fields(req.body)
  // HTTP/2 needs no header to announce a body.
  if (!req.readableEnded && (hasBody(req) || req.httpVersionMajor > 1)) {
    if (Number(headers['content-length']) > MAX_BODY_BYTES) throw unreadable(exchange, 413)
    const parser = hasBody(req) ? parserFor(kind) : undefined
    const bytes = await receive(exchange, parser)
    if (!parser) req.body = await decode(exchange, kind, bytes)
    // Tells Express 4's parsers that the stream has been read.
    Object.assign(req, { _body: true })
  }
  const { body } = req
  return new Fields(typeof body === 'string' || Buffer.isBuffer(body) ? await decode(exchange, kind, body) : body)
}

let parsers: Partial<Record<Kind, Middleware>> | undefined

function parserFor(kind: Kind): Middleware | undefined {
  const options = { limit: MAX_BODY_BYTES, type: () => true }
  parsers ??= {
    json: loadBodyParser().json(options),
    form: loadBodyParser().urlencoded({ ...options, extended: false }),
  }
  return parsers[kind]
}

function receive(exchange: Exchange, parser: Middleware | undefined): Promise<Buffer> {
  const { req, res } = exchange
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let received = 0
    const ended = (error?: unknown) =>
      error ? reject(unreadable(exchange, (error as { status?: number }).status)) : resolve(Buffer.concat(chunks))
    if (parser) parser(req, res, ended)
    else if (req.destroyed) ended(true)
    else req.once('end', ended).once('close', () => req.readableEnded || ended(true))
    // A parser would read an endless body to its end before it reports the limit.
    req.on('data', (chunk: Buffer | string) => {
      received += chunk.length
      if (received > MAX_BODY_BYTES) reject(unreadable(exchange, 413))
      else if (!parser) chunks.push(Buffer.from(chunk))
    })
  })
}

async function decode(exchange: Exchange, kind: Kind, body: string | Buffer): Promise<unknown> {
  if (body.length === 0) return {}
  try {
    if (kind === 'json') return JSON.parse(String(body))
    if (kind === 'form') return Object.fromEntries(new URLSearchParams(String(body)))
    const headers = { 'content-type': exchange.headers['content-type'] ?? '' }
    const parts = await new Response(body, { headers }).formData()
    return Object.fromEntries([...parts].filter(([, value]) => typeof value === 'string'))
  } catch {
    throw unreadable(exchange, 400)
  }
}

/** The parser's own error quotes the body, and so the password. */
function unreadable({ req, res }: Exchange, status: number | undefined): InvalidRequestError {
  if (status === 415) return new InvalidRequestError("The body's character set or encoding is not supported.", 415)
  if (status !== 413) return new InvalidRequestError('The body is malformed.')
  if (!res.headersSent && req.httpVersionMajor === 1) res.setHeader('Connection', 'close')
  return new InvalidRequestError(`The body is larger than ${MAX_BODY_BYTES} bytes, or has too many fields.`, 413)
}
