import { AuthenticationError, type ErrorCode, IncorrectCredentialsError, UnauthenticatedError } from '../../errors.js'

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

/** The passkey is certain to be of no more use, so a browser may be told to forget it. */
export class RemovedPasskeyError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_REMOVED_PASSKEY'
}

/** Not 401, which would tell a script that its login is over. */
export class FailedEnrolmentError extends IncorrectCredentialsError {
  override readonly status: number = 400
}
