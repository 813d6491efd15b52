import { AuthenticationError, type ErrorCode, IncorrectCredentialsError } from '../../plugin/index.js'

/** The passkey is certain to be of no more use, so a browser may be told to forget it. */
export class RemovedPasskeyError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_REMOVED_PASSKEY'
  readonly credentialId: string

  constructor(credentialId: string) {
    super('This passkey has been removed from its account.')
    this.credentialId = credentialId
  }
}

/** Not 401, which would tell a script that its login is over. */
export class FailedEnrolmentError extends IncorrectCredentialsError {
  override readonly status: number = 400
}
