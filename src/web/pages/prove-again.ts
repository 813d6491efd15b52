import type { Login } from '../../login/login.js'
import type { Exchange } from '../exchange.js'
import { type PlugIn, plugInsOf } from '../plugin-host.js'

/** What a rule found missing: a second factor, or a recent proof. */
export type ProofDemand = 'mfa' | 'recent'

export interface ProveAgain {
  /** Relative to the mount. A GET there has the provider prove its user anew, and ends on the saved request. */
  readonly url: string
  /** The login came from such a request, so asking once more would only loop. */
  readonly wasAsked: boolean
}

/** A plug-in whose logins are proved elsewhere. */
export interface ProvingPlugIn extends PlugIn {
  /** Nothing for a login that is not its own. It changes nothing, since `explain` asks too. */
  proveAgain(login: Login, demand: ProofDemand): ProveAgain | undefined
}

export function howToProveAgain(site: Exchange['site'], login: Login, demand: ProofDemand): ProveAgain | undefined {
  return plugInsOf(site).first((plugIn: Partial<ProvingPlugIn>) => plugIn.proveAgain?.(login, demand))
}
