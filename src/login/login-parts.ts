import type { AccountLookup } from '../accounts/lookup.js'
import type { SecondFactors } from '../accounts/second-factors.js'
import type { RememberMeManager, SessionManager } from '../session/settings.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import type { AccountReview } from './account-review.js'
import type { Admission } from './admission.js'
import type { Endable, Login } from './login.js'
import type { Prover } from './prover.js'
import type { RevocationKeys } from './revocation-keys.js'

/** What logins need of one configuration. */
export interface LoginParts {
  /** Keeps applications apart in a store that they share. */
  readonly application: string
  readonly manager: {
    readonly sessionManager: SessionManager
    readonly rememberMeManager: RememberMeManager | null
  }
  readonly log: Log
  readonly lookup: AccountLookup
  readonly prover: Prover
  readonly admission: Admission
  readonly accountReview: AccountReview
  readonly secondFactors: SecondFactors
  readonly revocationKeys: RevocationKeys
  /** The configuration in force, which is another after a reload. */
  readonly latest: LoginParts
  /** As far as that is known without asking. `foreign`: of a realm or an account space that is not this one's. */
  presenceOf(login: Pick<Endable, 'principals' | 'space'>): 'present' | 'removed' | 'foreign'
  /** Drops what is cached of a user. */
  forget(principal: string): Promise<void>
  /** Whether the login's own user has the permission to act as `principal`. */
  mayRunAs(login: Login, principal: string): Awaitable<boolean>
}
