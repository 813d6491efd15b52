import { types } from 'node:util'
import { UnauthenticatedError, UnauthorizedError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Exchange } from './exchange.js'
import type { DeclaredDemand } from './filters/grant-checks.js'

/** The URLs and forms that a filter has set. */
export interface Pages {
  readonly loginUrl?: string | undefined
  readonly unauthorizedUrl?: string | undefined
  readonly successUrl?: string | undefined
  readonly loginPage?: boolean
}

/** The request goes no further. */
export interface Refusal {
  readonly kind: 'refuse'
  readonly error: Error & { readonly status: number; readonly code?: string }
  /** Where a navigation is sent instead, relative to the mount. */
  readonly page?: string | undefined
  /** Where the next login leads: `true` for this request, which is the default with 401, or a URL. */
  readonly back?: boolean | string | undefined
  /** The error's message gives nothing away, so the client may see it. */
  readonly tell?: boolean
}

/** Something that changes state. It is kept apart from the decision, so that `explain` can decide without acting. */
export interface Action {
  readonly kind: 'act'
  readonly reason: string
  /** What comes of it for a request without a body, as far as that can be known beforehand. */
  readonly expected: 'pass' | 'answer' | 'refuse' | 'unknown'
  run(): Awaitable<Outcome>
}

export type Answer = Refusal | 'answered'
/** Nothing means that the request goes on. */
export type Outcome = Answer | undefined
export type Verdict = Refusal | Action | undefined

export interface Check {
  (exchange: Exchange): Verdict
  /** Whether it would answer this request itself, in which case other checks must come first. */
  answers?(exchange: Exchange): boolean
  /** It asks for the user's roles or permissions. */
  readsGrants?: boolean
  /** The plug-in's filter that it serves for. Its verdict hangs only on the method, the page, and whether there is a login. */
  servesEndpointsOf?: object
  /** What it asks of a user, for `shiro diff`. */
  demand?: DeclaredDemand
  /** It admits exactly the logins that have all of these, such as `a second factor`. */
  needs?: readonly string[]
}

/** Under Jest, Node's own errors are no instances of `Error`. */
export function asError(thrown: unknown, otherwise: string): Error {
  return thrown instanceof Error || types.isNativeError(thrown) ? thrown : new Error(otherwise, { cause: thrown })
}

export function refusal(error: Refusal['error'], tell = false): Refusal {
  return { kind: 'refuse', error, tell }
}

/** A browser goes to `page` for what is missing, and from there `back`. A script gets the error. */
export function leadTo(error: Refusal['error'], page: string, back: boolean | string = true): Refusal {
  return { kind: 'refuse', error, page, back, tell: true }
}

export function needsLogin(exchange: Exchange, pages: Pages, reason = 'a login is needed'): Refusal {
  // During an outage, the visitor may well be logged in.
  const outage = exchange.subject.identityOutage
  if (outage) throw outage
  return { kind: 'refuse', error: new UnauthenticatedError(reason), page: pages.loginUrl || exchange.site.loginUrl }
}

/** An unknown visitor is sent to log in; a known one is refused. */
export function denied(exchange: Exchange, pages: Pages, reason: string): Refusal {
  if (exchange.subject.principal === undefined) return needsLogin(exchange, pages, `${reason}, and nobody is logged in`)
  return { kind: 'refuse', error: new UnauthorizedError(reason), page: pages.unauthorizedUrl || undefined }
}
