import type { AuthenticationError } from '../../errors.js'
import type { Exchange } from '../exchange.js'
import { plugInsOf } from '../plugin-host.js'
import { isNavigation } from '../request-facts.js'
import { locate, redirect, send } from '../respond.js'
import { forgetSavedRequest, isLocalPath, savedRequestOf } from '../saved-request.js'
import { type Answer, type Refusal, refusal } from '../verdict.js'

/** A browser, not a script. */
export function wantsPage({ req }: Exchange): boolean {
  return isNavigation(req)
}

export function queryOf({ target }: Exchange): URLSearchParams {
  return new URLSearchParams(target.query)
}

export function sendJson(exchange: Exchange, value: unknown, status = 200): 'answered' {
  return send(exchange, status, 'application/json', JSON.stringify(value))
}

export function goTo(exchange: Exchange, url: string): 'answered' {
  return redirect(exchange, locate(exchange, url))
}

/** A browser goes to `url`, and a script gets 204. */
export function done(exchange: Exchange, url: string): 'answered' {
  return wantsPage(exchange) ? goTo(exchange, url) : send(exchange, 204)
}

/** The client may see the error's message. */
export function pageOrProblem(exchange: Exchange, error: Refusal['error'], page: (status: number) => Answer): Answer {
  return wantsPage(exchange) ? page(error.status) : refusal(error, true)
}

export interface Landing {
  readonly successUrl?: string | undefined
  readonly alwaysUseSuccessUrl?: boolean
}

/** Answers a login that has succeeded. `saved` is what `savedRequestOf` gave when it began. */
export function finishLogin(
  exchange: Exchange,
  saved = savedRequestOf(exchange),
  { successUrl, alwaysUseSuccessUrl }: Landing = exchange.site.parts.pages.authc,
): 'answered' {
  forgetSavedRequest(exchange)
  const theirs = takeReturnTo(exchange)
  const returnTo = saved ?? theirs
  const goesBack = returnTo !== undefined && isLocalPath(returnTo) && !alwaysUseSuccessUrl && wantsPage(exchange)
  return goesBack ? redirect(exchange, returnTo) : done(exchange, successUrl || '/')
}

/** connect-ensure-login, which `loadUser` lets an application keep, notes the page that was asked for in the session. */
function takeReturnTo({ carrier: { user, session } }: Exchange): string | undefined {
  const returnTo = user && session?.data?.returnTo
  if (typeof returnTo !== 'string') return undefined
  delete session?.open().returnTo
  return returnTo
}

/** Nothing if no plug-in knows the error. */
export async function answerLoginError(exchange: Exchange, error: AuthenticationError): Promise<Answer | undefined> {
  for (const plugIn of plugInsOf(exchange.site).list) {
    const answer = await plugIn.onLoginError?.(exchange, error)
    if (answer) return answer
  }
  return undefined
}
