import type { Enrolment } from '../accounts/second-factors.js'
import type { Login } from './login.js'
import { isLoginSummary, isPresentVersion } from './stored-login.js'

export const PENDING_MILLIS = 5 * 60_000

/** A first step that was right. It makes nobody anybody. */
export interface PendingLogin {
  readonly v: 2 | 3
  readonly pending: Login
  readonly awaits: Enrolment
  readonly rememberMe: boolean
  readonly vouched?: boolean | undefined
  readonly until: number
}

/** Nothing once it has lapsed. */
export function readPending(value: unknown): PendingLogin | undefined {
  const { v, pending, awaits, until = 0 } = (value ?? {}) as Partial<PendingLogin>
  const isWhole = isPresentVersion(v) && isLoginSummary(pending) && Array.isArray(awaits?.kinds)
  return isWhole && until > Date.now() ? (value as PendingLogin) : undefined
}
