import { type ErrorCode, UnauthenticatedError } from '../../errors.js'

/** A rule needs a second factor, and the account has none. */
export class EnrolmentRequiredError extends UnauthenticatedError {
  override readonly code: ErrorCode = 'ERR_SHIRO_ENROLMENT_REQUIRED'
}

export class RecentLoginRequiredError extends UnauthenticatedError {
  override readonly code: ErrorCode = 'ERR_SHIRO_RECENT_LOGIN_REQUIRED'
  /** The kinds of second factor that would do. With none, the user logs in again. */
  readonly factors: readonly string[]

  constructor(factors: readonly string[]) {
    super('A more recent login is needed.')
    this.factors = factors
  }
}
