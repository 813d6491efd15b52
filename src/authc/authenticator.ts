import { AuthenticationError, IncorrectCredentialsError, UnavailableError, UnknownAccountError } from '../errors.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import type { Principals, RealmPrincipal } from '../support/principals.js'
import { messageOf } from '../support/text.js'
import type { AttemptGate } from './attempt-gate.js'
import type { AuthenticationInfo } from './contracts.js'
import type { AttemptContext, LoginAttempt, Tried } from './login-attempt.js'
import { decideHearingEnrolled, type PassedOver } from './passed-over.js'
import type { RealmLogin } from './realm-login.js'
import { AtLeastOneSuccessfulStrategy, type AuthenticationStrategy, decideAtOnce, insistOn } from './strategies.js'
import { type AuthenticationToken, UsernamePasswordToken } from './tokens.js'

/** @internal */
export const MAX_NAME_LENGTH = 1024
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

/** @internal One realm's yes. */
export interface Accepted {
  readonly realm: string
  readonly account: AuthenticationInfo
  /** The login is not for this account, and only its second factor may count. */
  readonly passedOver?: PassedOver['answer']
}

/** @internal Finds out who a token proves its holder to be. */
export class Authentication {
  constructor(
    private readonly settings: ModularRealmAuthenticator,
    private readonly logins: readonly RealmLogin[],
    private readonly gate: AttemptGate | undefined,
  ) {}

  /** Gives at least one. Fails with an AuthenticationError or an UnavailableError. */
  authenticate(token: AuthenticationToken, context: AttemptContext): Awaitable<Accepted[]> {
    const checking = () => {
      checkLengths(token)
      const login: LoginAttempt = { token, context, tried: [] }
      const name = token.principal
      if (!this.gate || typeof name !== 'string') return this.#decide(login)
      return this.gate.admit(name, login, () => this.#decide(login))
    }
    return attempt(checking, (cause) => {
      if (cause instanceof AuthenticationError || cause instanceof UnavailableError) throw cause
      throw new UnavailableError(`the login could not be checked: ${messageOf(cause)}`, { cause })
    })
  }

  async unlock(principal: string, only?: Pick<Tried, 'realm' | 'account'>): Promise<void> {
    await this.gate?.unlock(principal, only)
  }

  async isLocked(principal: string, only?: Pick<Tried, 'realm' | 'account'>): Promise<boolean> {
    return (await this.gate?.isLocked(principal, only)) ?? false
  }

  #decide(login: LoginAttempt): Awaitable<Accepted[]> {
    const { realm: only } = login.context
    const logins = only === undefined ? this.logins : this.logins.filter(({ realm }) => realm.name === only)
    const trials = logins.map((realmLogin) => ({
      realm: realmLogin.realm.name,
      supported: realmLogin.realm.supports(login.token) === true,
      run: () => realmLogin.run(login),
    }))
    const [first] = trials
    if (!first) throw new AuthenticationError('there is no realm. Add [users], or a realm in [main]')
    // With one realm there is nothing to combine, and its own error comes through.
    if (trials.length === 1) return andThen(insistOn(first), (entry) => [answerOf(entry, login)])
    const strategy = this.settings.authenticationStrategy
    const answersOf = (all: readonly RealmPrincipal[]) => {
      if (all.length === 0) throw new AuthenticationError('no realm accepted the login')
      return all.map((entry) => answerOf(entry, login))
    }
    const { isEnrolled } = login.context
    if (!isEnrolled) return andThen(decideAtOnce(strategy, trials) ?? strategy.decide(trials), answersOf)
    return decideHearingEnrolled(strategy, trials, login, isEnrolled).then(({ chosen, passedOver }) => [
      ...answersOf(chosen),
      ...passedOver.map(({ account, answer }) => ({ ...answerOf(account, login), passedOver: answer })),
    ])
  }
}

function answerOf([realm, principal]: RealmPrincipal, { tried }: LoginAttempt): Accepted {
  const trial = tried.find((one) => one.accepted && one.realm.name === realm)
  return { realm, account: trial?.account?.principal === principal ? trial.account : { principal } }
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
