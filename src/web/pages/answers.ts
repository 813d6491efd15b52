import { SecondFactorRequiredError } from '../../errors.js'
import type { Exchange } from '../exchange.js'
import { isLocalPath } from '../local-path.js'
import { isNavigation } from '../request-facts.js'
import { locate, redirect, send } from '../respond.js'
import { forgetSavedRequest, savedRequestOf } from '../saved-request.js'

/** A browser, not a script. */
export function wantsPage({ req }: Exchange): boolean {
  return isNavigation(req)
}

export function goTo(exchange: Exchange, url: string): 'answered' {
  return redirect(exchange, locate(exchange, url))
}

/** A browser goes to `url`, and a script gets 204. */
export function done(exchange: Exchange, url: string): 'answered' {
  return wantsPage(exchange) ? goTo(exchange, url) : send(exchange, 204)
}

export interface Landing {
  readonly successUrl?: string | undefined
  readonly alwaysUseSuccessUrl?: boolean
}

/** Where a browser goes after a login, as it must be given it. `saved` is what `savedRequestOf` gave when that began. */
export function takeLanding(
  exchange: Exchange,
  saved = savedRequestOf(exchange),
  { successUrl, alwaysUseSuccessUrl }: Landing = exchange.site.parts.pages.authc,
): string {
  forgetSavedRequest(exchange)
  const theirs = takeReturnTo(exchange)
  const returnTo = saved ?? theirs
  const goesBack = returnTo !== undefined && isLocalPath(returnTo) && !alwaysUseSuccessUrl
  return goesBack ? returnTo : locate(exchange, successUrl || '/')
}

export function finishLogin(exchange: Exchange, landing: Landing): 'answered' {
  const location = takeLanding(exchange, undefined, landing)
  return wantsPage(exchange) ? redirect(exchange, location) : send(exchange, 204)
}

/** connect-ensure-login, which `loadUser` lets an application keep, notes the page that was asked for in the session. */
function takeReturnTo({ carrier: { user, session } }: Exchange): string | undefined {
  const returnTo = user && session?.data?.returnTo
  if (typeof returnTo !== 'string') return undefined
  delete session?.open().returnTo
  return returnTo
}

/** The page of the second step, if that is what a browser's login lacks. */
export function stepUrlAfter(exchange: Exchange, error: unknown): string | undefined {
  const goesOn = error instanceof SecondFactorRequiredError && wantsPage(exchange)
  return goesOn ? exchange.site.plugins.stepUrlFor(error.factors) : undefined
}
