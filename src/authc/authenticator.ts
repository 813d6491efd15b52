import { AuthenticationError, IncorrectCredentialsError, UnavailableError, UnknownAccountError } from '../errors.js'
import { type Awaitable, allOf, andThen, attempt } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import { notify } from '../support/notify.js'
import { Principals } from '../support/principals.js'
import { messageOf } from '../support/text.js'
import type { LoginAttempt, RealmLogin } from './realm-login.js'
import type { AttemptGate } from './retry-limit.js'
import { AtLeastOneSuccessfulStrategy, type AuthenticationStrategy, insistOn } from './strategies.js'
import { type AuthenticationToken, UsernamePasswordToken } from './tokens.js'

const MAX_NAME_LENGTH = 1024
const MAX_PASSWORD_BYTES = 4096

export interface AuthenticationListener {
  onSuccess?(token: AuthenticationToken, info: { principal: string; principals: Principals }): unknown
  onFailure?(token: AuthenticationToken, error: Error): unknown
  onLogout?(principals: Principals): unknown
}

/** `securityManager.authenticator`: how the realms' answers combine, and who hears of it. */
export class ModularRealmAuthenticator {
  authenticationStrategy: AuthenticationStrategy = new AtLeastOneSuccessfulStrategy()
  authenticationListeners: AuthenticationListener[] = []
}

/** @internal Finds out who a token proves its holder to be. */
export class Authentication {
  constructor(
    private readonly settings: ModularRealmAuthenticator,
    private readonly logins: readonly RealmLogin[],
    private readonly gate: AttemptGate | undefined,
    private readonly log: Log,
  ) {}

  /** Fails with an AuthenticationError or an UnavailableError. */
  authenticate(token: AuthenticationToken, successCacheMillis: number): Awaitable<Principals> {
    const checking = () => {
      checkLengths(token)
      const login: LoginAttempt = { token, successCacheMillis, tried: [] }
      const name = token.principal
      if (!this.gate || typeof name !== 'string') return this.#decide(login)
      return this.gate.admit(name, login, () => this.#decide(login))
    }
    return attempt(checking, (cause) => {
      if (cause instanceof AuthenticationError || cause instanceof UnavailableError) throw cause
      throw new UnavailableError(`the login could not be checked: ${messageOf(cause)}`, { cause })
    })
  }

  tell(say: (listener: AuthenticationListener) => unknown): void {
    notify(this.settings.authenticationListeners, this.log, say)
  }

  #decide(login: LoginAttempt): Awaitable<Principals> {
    if (this.logins.length === 0) throw new AuthenticationError('there is no realm. Add [users], or a realm in [main]')
    const trials = this.logins.map((realmLogin) => ({
      realm: realmLogin.realm.name,
      supported: realmLogin.realm.supports(login.token) === true,
      run: () => realmLogin.run(login),
    }))
    // With one realm there is nothing to combine, and its own error comes through.
    const deciding =
      trials.length === 1 ? allOf(trials.map(insistOn)) : this.settings.authenticationStrategy.decide(trials)
    return andThen(deciding, (accepted) => new Principals(accepted))
  }
}

function checkLengths(token: AuthenticationToken): void {
  if (!(token instanceof UsernamePasswordToken)) return
  if (token.username === '') throw new UnknownAccountError('the user name is empty')
  if (token.username.length > MAX_NAME_LENGTH) {
    throw new UnknownAccountError(`the user name is longer than ${MAX_NAME_LENGTH} characters`)
  }
  if (token.credentials.length > MAX_PASSWORD_BYTES) {
    throw new IncorrectCredentialsError(`the password is longer than ${MAX_PASSWORD_BYTES} bytes`)
  }
}
