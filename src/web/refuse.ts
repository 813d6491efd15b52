import { STATUS_CODES } from 'node:http'
import { isDroppedHash } from '../crypto/hash-queue.js'
import {
  AuthenticationError,
  AuthorizationError,
  RefusedError,
  SecondFactorRequiredError,
  ShiroError,
  UnauthenticatedError,
  UnavailableError,
} from '../errors.js'
import { messageOf, quote } from '../support/text.js'
import type { Exchange } from './exchange.js'
import { sendForbiddenPage } from './pages/forbidden-page.js'
import { acceptsJson, isNavigation } from './request-facts.js'
import { locate, redirect, send } from './respond.js'
import { saveRequest } from './saved-request.js'
import { isAbsolute } from './urls.js'
import { type Refusal, refusal } from './verdict.js'

const GENERAL_DETAILS: Readonly<Record<number, string>> = {
  401: 'A valid login is needed.',
  403: 'You do not have access to this.',
  503: 'Access cannot be checked at the moment. Try again shortly.',
}

/** The refusal that an error stands for, if it is one of ours. */
export function refusalFor(exchange: Exchange, error: unknown): Refusal | undefined {
  if (error instanceof UnavailableError || error instanceof AuthenticationError) return refusal(error)
  if (error instanceof AuthorizationError)
    return { kind: 'refuse', error, page: error.status === 401 ? exchange.site.loginUrl : undefined }
  return error instanceof ShiroError && isClientError(error) ? refusal(error, true) : undefined
}

function isClientError(error: Error & { status?: unknown }): error is Refusal['error'] {
  return typeof error.status === 'number' && error.status >= 400 && error.status < 500
}

/** The password was right, or the text is meant for the visitor, so it tells nothing that they may not know. */
export function mayBeShown(error: Error): boolean {
  return error instanceof SecondFactorRequiredError || error instanceof RefusedError
}

/** `fail` is the application's error handler. */
export function refuse(exchange: Exchange, refused: Refusal, fail: (error: Error) => void): void {
  const { req, res, site, subject } = exchange
  const { error, page, back = error.status === 401 } = refused
  const { status } = error
  if (status >= 500 && !isDroppedHash(error)) site.services.log.failure('unavailable', error)
  if (!subject.hasAnnounced(error))
    subject.announce('denied', {
      principal: subject.principal,
      method: req.method ?? '',
      path: exchange.shownPath,
      status,
      reason: messageOf(error),
    })
  exchange.observe({ kind: 'refused', refusal: refused })
  if (res.headersSent) {
    res.destroy()
  } else if (page && isNavigation(req) && !wouldLoop(exchange, page)) {
    const saved = back ? saveRequest(exchange, back === true ? undefined : locate(exchange, back)) : undefined
    const isForLogin = error instanceof UnauthenticatedError && page === site.loginUrl
    const shortcut = isForLogin ? site.plugins.skipLoginPage(exchange, saved) : undefined
    redirect(exchange, locate(exchange, shortcut ?? page))
  } else if (site.failWithError) {
    fail(error)
  } else {
    sendProblem(exchange, refused)
  }
}

function wouldLoop(exchange: Exchange, page: string): boolean {
  if (!isAbsolute(page) || exchange.method !== 'GET' || !exchange.isNamedBy(page)) return false
  const fix = 'Write it as a path, or set securityManager.publicUrl, and give it a rule that admits its visitors'
  exchange.site.services.log.warnOnce('redirect-loop', `${quote(page)} would redirect to itself. ${fix}.`)
  return true
}

function sendProblem(exchange: Exchange, { error, tell: isTold }: Refusal): void {
  const { req, site } = exchange
  const tell = isTold || error instanceof RefusedError
  const { status } = error
  const title = STATUS_CODES[status]
  const detail = (tell ? undefined : GENERAL_DETAILS[status]) ?? error.message
  const navigation = isNavigation(req)
  if (
    status === 403 &&
    navigation &&
    site.parts.pages.authc.loginPage &&
    /text\/html/i.test(req.headers.accept ?? '')
  ) {
    sendForbiddenPage(exchange, tell ? detail : undefined)
  } else if (navigation || !acceptsJson(req)) {
    send(exchange, status, 'text/plain', `${status} ${title}\n${detail}\n`)
  } else {
    // The kind of a failed login would say whether the account exists.
    const isSecret = error instanceof AuthenticationError && !tell && !mayBeShown(error)
    const { code, factors, rule }: { code?: string; factors?: unknown; rule?: unknown } = isSecret
      ? new AuthenticationError()
      : error
    const problem = { type: 'about:blank', title, status, detail, code, factors, rule }
    send(exchange, status, 'application/problem+json', JSON.stringify(problem))
  }
}
