import {
  AuthenticationError,
  type Awaitable,
  InvalidRequestError,
  type Page,
  type PluginRequest,
  type Reply,
  WeakPasswordError,
} from '../../plugin/index.js'

/** Something that the user sent and can put right. Its message is for them, and `rule` is for a script. */
export class Rejection extends InvalidRequestError {
  override name = 'InvalidRequestError'

  constructor(
    message: string,
    readonly rule: 'email' | 'token' | 'username' | 'taken' | 'login' | 'realm',
    status?: number,
  ) {
    super(message, status)
  }
}

/** The present password was not accepted. Its message is for the user. */
export class WrongPassword extends AuthenticationError {
  override name = 'AuthenticationError'
}

/** What a form shows of a failed attempt. */
export interface Failure extends Pick<Page, 'status' | 'alert'> {
  /** The name of the field that is at fault. */
  readonly field?: string
}

/** What of it the page itself takes. */
export const shownOf = (failure: Failure | undefined) => failure && { status: failure.status, alert: failure.alert }

/** Shows a browser its form again, and gives a script the error. Any other error is thrown. */
export async function rejected(
  request: PluginRequest,
  error: unknown,
  pageFor: (failure: Failure) => Awaitable<Page>,
): Promise<Reply> {
  if (!(error instanceof Rejection || error instanceof WeakPasswordError || error instanceof WrongPassword)) throw error
  if (!request.wantsPage) return { refuse: error }
  return { page: await pageFor({ status: error.status, alert: error.message, field: fieldOf(error) }) }
}

function fieldOf(error: Rejection | WeakPasswordError | WrongPassword): string {
  if (error instanceof Rejection) return error.rule === 'taken' ? 'username' : error.rule
  return error instanceof WeakPasswordError ? 'newPassword' : 'currentPassword'
}
