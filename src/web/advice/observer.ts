import type { Exchange } from '../exchange.js'
import type { Fields } from '../pages/fields.js'
import type { Refusal } from '../verdict.js'
import { warnOfAddress, warnOfCrossSiteCookie, warnOfPreflight } from './connection-advice.js'
import {
  warnOfEarlierUser,
  warnOfFields,
  warnOfLateLimiter,
  warnOfMissingFailurePage,
  warnOfMissingLoginPage,
  warnOfScheme,
  warnOfStrayLogin,
  warnOfUntakenLogin,
} from './login-advice.js'

/** Something that has happened to a request, and may show a mistake in the application's set-up. */
export type Observation =
  /** `by` is the rule or limit that relies on the client's address. `ifShared` is what comes of one address for all. */
  | { readonly kind: 'address-used'; readonly by: string; readonly ifShared: string }
  | { readonly kind: 'origin-trusted'; readonly origin: string }
  /** The Authorization header has the scheme `sent`, and the filter takes only `taken`. */
  | { readonly kind: 'scheme-not-taken'; readonly sent: string; readonly taken: string }
  | { readonly kind: 'login-posted'; readonly fields: Fields; readonly expected: readonly string[] }
  /** The application is about to be asked for its login page, handed a failed login, or handed any other POST. */
  | { readonly kind: 'login-page-passed' | 'failed-login-passed' | 'post-passed' }
  /** An earlier middleware has set `req.user`, which `loadUser` replaces. */
  | { readonly kind: 'user-replaced' }
  | { readonly kind: 'refused'; readonly refusal: Refusal }

/** Hears what happens to one configuration's requests, through `exchange.observe`. It only warns, and decides nothing. */
export class Observer {
  #hasSeenLogin = false

  see(exchange: Exchange, seen: Observation): void {
    switch (seen.kind) {
      case 'address-used':
        warnOfAddress(exchange, seen.by, seen.ifShared)
        break
      case 'origin-trusted':
        warnOfCrossSiteCookie(exchange, seen.origin)
        break
      case 'scheme-not-taken':
        warnOfScheme(exchange, seen.sent, seen.taken)
        break
      case 'login-posted':
        warnOfFields(exchange, seen.fields, seen.expected)
        if (!this.#hasSeenLogin) warnOfLateLimiter(exchange)
        this.#hasSeenLogin = true
        break
      case 'login-page-passed':
        warnOfMissingLoginPage(exchange)
        break
      case 'failed-login-passed':
        warnOfMissingFailurePage(exchange)
        break
      case 'post-passed':
        warnOfUntakenLogin(exchange)
        break
      case 'user-replaced':
        warnOfEarlierUser(exchange)
        break
      case 'refused': {
        const { error, page, tell } = seen.refusal
        if (error.status === 401 || error.status === 403) warnOfPreflight(exchange)
        if (error.status === 401 && page && !tell && exchange.req.method === 'POST') warnOfStrayLogin(exchange)
      }
    }
  }
}
