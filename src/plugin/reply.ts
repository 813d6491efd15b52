import { isRecord } from '../support/json.js'
import { didYouMean, quote } from '../support/text.js'
import type { Exchange } from '../web/exchange.js'
import { wantsPage } from '../web/pages/answers.js'
import { Html } from '../web/pages/html.js'
import { sendPage } from '../web/pages/layout.js'
import type { Page } from '../web/pages/page.js'
import { locate, redirect, send } from '../web/respond.js'
import { type Answer, leadTo, refusal } from '../web/verdict.js'
import { checkPage, refusePromise } from './check-shape.js'

/**
 * What a handler answers. A browser gets the page or the redirect. A script gets the refusal or the JSON, and after a
 * POST that has neither, 204.
 *
 * @example return { page: formAgain, refuse: new InvalidRequestError('That is no address.') }
 */
export interface Reply {
  readonly page?: Page
  /** Relative to the mount, unless it names a host. With `refuse`, the next login leads back to this request. */
  readonly redirect?: string
  /** As `redirect`, for a path that has the mount already, such as `request.savedRequest`. */
  readonly location?: string
  readonly json?: unknown
  /** One of our errors that has a `status`. The client sees its message, which it does not of one that is thrown. */
  readonly refuse?: Error & { readonly status: number }
  /** The refusal's message is for the `denied` event alone. */
  readonly hidesReason?: boolean
  /** Of the JSON, or of an answer without a body. */
  readonly status?: number
  readonly headers?: Readonly<Record<string, string>>
}

const MEMBERS = ['page', 'redirect', 'location', 'json', 'refuse', 'hidesReason', 'status', 'headers']

/** @internal `source` is for the error, like "the endpoint that greets". */
export function answerWith(exchange: Exchange, reply: Reply, source: string): Answer {
  checkReply(reply, source)
  const { page, json, refuse, status } = reply
  for (const [name, value] of Object.entries(reply.headers ?? {})) exchange.res.setHeader(name, value)
  if (refuse && reply.redirect !== undefined) return leadTo(refuse, reply.redirect)
  const location = reply.redirect === undefined ? reply.location : locate(exchange, reply.redirect)
  const isForBrowser = wantsPage(exchange) || (!refuse && json === undefined && exchange.method !== 'POST')
  if (isForBrowser && page) return sendPage(exchange, { ...page, status: page.status ?? refuse?.status })
  if (isForBrowser && location !== undefined) return redirect(exchange, location)
  if (refuse) return refusal(refuse, reply.hidesReason !== true)
  return json === undefined
    ? send(exchange, status ?? 204)
    : send(exchange, status ?? 200, 'application/json', JSON.stringify(json))
}

/** @internal Nothing, or a misspelt `refuse`, must not pass for a success. */
export function checkReply(reply: Reply, source: string): void {
  if (!isRecord(reply as unknown) || reply instanceof Error || reply instanceof Html)
    throw new TypeError(`${source} gave no reply, such as { json }`)
  const unknown = Object.keys(reply).find((name) => !MEMBERS.includes(name))
  if (unknown !== undefined)
    throw new TypeError(`${source} gave a reply with ${quote(unknown)}.${didYouMean(unknown, MEMBERS)}`)
  if (reply.page !== undefined) checkPage(reply.page, `the page of ${source}`)
  refusePromise(reply.json, `the JSON of ${source}`)
  const { status = 0 } = reply.refuse ?? { status: 400 }
  if (!(status >= 400))
    throw new TypeError(`${source} must refuse with an error that has a status, such as an InvalidRequestError`)
}
