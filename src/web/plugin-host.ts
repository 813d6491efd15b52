import type { Awaitable } from '../support/awaitable.js'
import type { Exchange } from './exchange.js'
import type { Endpoints } from './pages/endpoints.js'
import type { LoginPart } from './pages/page.js'
import type { ProofDemand, ProveAgain } from './proofs/demand.js'
import type { Answer } from './verdict.js'

/** What filters and pages ask of the plug-ins of one configuration. */
export interface PluginHost {
  readonly belowLogin: Endpoints
  readonly accountUrl: string | undefined
  /** Those that one of their own filters serves. */
  endpointsOf(filter: object): Endpoints | undefined
  isCrossSite(exchange: Exchange): boolean
  loginParts(exchange: Exchange): LoginPart[]
  /** Where a browser goes in place of the login page. */
  skipLoginPage(exchange: Exchange, returnTo: string | undefined): string | undefined
  /** Asked before a browser is logged out. What it gives answers afterwards. */
  beforeLogout(exchange: Exchange, landingUrl: string): (() => Awaitable<Answer>) | undefined
  proveAgain(exchange: Exchange, demand: ProofDemand): ProveAgain | undefined
  /** The page of the first of these kinds of second step that has one. */
  stepUrlFor(kinds: readonly string[]): string | undefined
}
