import type { IncomingMessage } from 'node:http'
import type { AuthenticationToken } from '../authc/tokens.js'
import type { AuthenticationError } from '../errors.js'
import type { Login } from '../login/login.js'
import type { Candidate, LoginService } from '../login/login-service.js'
import type { PendingLogin } from '../login/pending-login.js'
import type { Session } from '../session/session.js'
import type { Awaitable } from '../support/awaitable.js'

/** The request that a Subject is bound to. */
export interface Client {
  readonly request: IncomingMessage
  /** Without the query. */
  readonly path: string
  readonly host: string | undefined
  readonly userAgent: string | undefined
  isWaiting(): boolean
  /** The login of the browser's live remember-me token. */
  rememberedLogin(): Promise<Login | undefined>
}

/** The application's own row for the user, with the option `loadUser`. */
export interface UserRow {
  /** Says whether there is one. If not, the login has been ended. */
  load(login: Login): Awaitable<boolean>
  clear(): void
}

/** Takes a Subject's login and session from one request to the next. What rejects has changed nothing. */
export interface LoginCarrier {
  readonly logins: LoginService
  readonly client: Client | undefined
  /** The key under which a session holds this application's login. */
  readonly slot: string | undefined
  readonly user?: UserRow | undefined
  readonly pending: PendingLogin | undefined
  /** Gives the login that counts from here on, once it is stored. A header may just confirm the present one. */
  begin(candidate: Candidate): Awaitable<Login>
  /** Keeps another state of the present login. */
  update(login: Login): Promise<void>
  holdPending(pending: PendingLogin): Promise<void>
  loginFailed(token: AuthenticationToken, error: AuthenticationError): Promise<void>
  logout(): Promise<void>
  /** For a login whose account has turned out to be gone. A header's login may stand beside the cookies of another. */
  endIfOwn(login: Login): Promise<void>
  getSession(create: boolean): Session | undefined
}
