import type { AuthenticationToken } from '../authc/tokens.js'
import type { Grants } from '../authz/grants.js'
import { UnauthenticatedError, UnauthorizedError } from '../errors.js'
import { frozen } from '../login/details.js'
import {
  type ActiveLogin,
  activeLoginOf,
  displayNameOf,
  type Login,
  principalOf,
  type SubjectAttributes,
  withFactor,
} from '../login/login.js'
import { PreAuthenticatedToken } from '../login/pre-authenticated-token.js'
import { newId } from '../session/record-keys.js'
import type { Session } from '../session/session.js'
import type { Awaitable } from '../support/awaitable.js'
import { Principals } from '../support/principals.js'
import { setPlain } from '../support/set-plain.js'
import { AccessChecks } from './access-checks.js'
import { ambient } from './ambient.js'
import type { LoginCarrier } from './carrier.js'
import type { EventOf, SecurityEvents } from './events.js'
import { Identity } from './identity.js'
import { completeLogin, type LoginOptions, logIn, logOut } from './log-in.js'
import type { SecurityServices } from './services.js'

const NO_ATTRIBUTES: SubjectAttributes = Object.freeze({})

/** The errors of checks that have sent their own `denied` event. */
const announced = new WeakSet<object>()

/**
 * The user, known or not.
 *
 * @example if (req.subject.isPermitted('doc:write')) showEditor()
 */
export class Subject extends AccessChecks {
  readonly #identity: Identity
  readonly #ready: Promise<void> | undefined

  /** @internal */
  constructor(services: SecurityServices, carrier: LoginCarrier, ready?: Promise<void>) {
    super()
    this.#identity = new Identity(services, carrier)
    this.#ready = ready
  }

  get principal(): string | undefined {
    return this.#identity.principals?.primary
  }

  /** What pages and mails call the user: the name that their realm gives for that, else the principal. */
  get displayName(): string | undefined {
    const { login } = this.#identity
    return login && displayNameOf(login.runAs ?? login)
  }

  /** An application that has put its own value here keeps it. */
  set displayName(value: string | undefined) {
    setPlain(this, 'displayName', value)
  }

  get principals(): Principals | undefined {
    return this.#identity.principals
  }

  /** What the realm said of the user at login, or at the last check of their account. Read-only. */
  get attributes(): SubjectAttributes {
    const { login } = this.#identity
    return frozen((login?.runAs ?? login)?.attributes ?? NO_ATTRIBUTES)
  }

  /** Under run-as, it is still the actor's. */
  get activeLogin(): ActiveLogin | undefined {
    const { login, services, context } = this.#identity
    const { absoluteTimeout } = services.manager.sessionManager
    return login && { ...activeLoginOf(login, Date.now(), absoluteTimeout), way: context.way ?? login.way }
  }

  /** Under run-as, who really acts. */
  get previousPrincipals(): Principals | undefined {
    const { login } = this.#identity
    return login?.runAs && new Principals(login.principals)
  }

  /** Proved who they are in this session. */
  isAuthenticated(): boolean {
    return this.#identity.authenticated
  }

  /** Known only by a remember-me token. */
  isRemembered(): boolean {
    return this.#identity.login !== undefined && !this.#identity.authenticated
  }

  isRunAs(): boolean {
    return this.#identity.login?.runAs !== undefined
  }

  /** Compared exactly. A scope is no permission, and belongs to the login that brought it. */
  hasScope(scope: string, ...none: never[]): boolean {
    if (none.length > 0 || typeof scope !== 'string') throw new TypeError('hasScope() takes one scope, as text')
    const { login } = this.#identity
    return !login?.runAs && login?.grants?.some(([, { scopes }]) => scopes?.includes(scope)) === true
  }

  /** Rejects with an AuthenticationError or an UnavailableError, and the Subject then stays who it was. */
  async login(token: AuthenticationToken): Promise<void> {
    checkToken(token, 'login() takes a token, such as new UsernamePasswordToken(username, password)')
    if (this.#ready) await this.#ready
    await logIn(this.#identity, token, { way: token instanceof PreAuthenticatedToken ? 'pre-authenticated' : 'code' })
  }

  /** The second step, after `login()` has rejected with SecondFactorRequiredError. */
  async completeLogin(token: AuthenticationToken): Promise<void> {
    checkToken(token, 'completeLogin() takes a token, such as new TotpToken(code)')
    await completeLogin(this.#identity, token)
  }

  /** Rejects with an UnavailableError if the store does not have the change. */
  logout(): Promise<void> {
    return logOut(this.#identity)
  }

  /** Acts as another user, with none of one's own grants. Needs the permission `shiro:runas:<principal>`. */
  async runAs(principal: string): Promise<void> {
    if (typeof principal !== 'string' || principal === '') throw new TypeError('the principal must be text')
    const { login, authenticated, carrier } = this.#identity
    if (!login || !authenticated) throw this.identityOutage ?? new UnauthenticatedError('run-as needs a login')
    if (login.runAs) throw new UnauthorizedError('run-as does not nest. Call releaseRunAs() first')
    const acting = await carrier.logins.runningAs(login, principal).catch((error) => {
      throw error instanceof UnauthorizedError ? this.refusal(error.message) : error
    })
    await this.#update(acting)
    this.announce('runAs', { principal: principalOf(acting.runAs ?? acting) })
  }

  /** Becomes the actor again. Without run-as, it does nothing. */
  async releaseRunAs(): Promise<void> {
    const { login, context } = this.#identity
    if (!login?.runAs) return
    await this.#update({ ...login, runAs: undefined })
    this.#identity.announce('releaseRunAs', { principal: principalOf(login.runAs) }, context)
  }

  /** Throws DisabledSessionError if there is none and none may be created. */
  getSession(create?: true): Session
  getSession(create: boolean): Session | undefined
  getSession(create = true): Session | undefined {
    return this.#identity.carrier.getSession(create)
  }

  /** Runs `work` with this as the Subject that `getSubject()` gives. */
  execute<Result>(work: () => Result): Result {
    return ambient.run(this, work)
  }

  /** For logs, which should show who this is and no more. */
  toJSON(): { principal: string | undefined; authenticated: boolean; remembered: boolean; actor?: string } {
    const { principal, previousPrincipals: actor } = this
    const shown = { principal, authenticated: this.isAuthenticated(), remembered: this.isRemembered() }
    return actor ? { ...shown, actor: actor.primary } : shown
  }

  /** @internal */
  get grants(): Grants {
    const { grants } = this.#identity
    if (grants) return grants
    throw this.#identity.outage
  }

  /** @internal */
  get carrier(): LoginCarrier {
    return this.#identity.carrier
  }

  /** @internal */
  get identity(): Identity {
    return this.#identity
  }

  /** @internal The visitor looks anonymous, but may not be. */
  get identityOutage(): unknown {
    return this.#identity.login ? undefined : this.#identity.outage
  }

  /** @internal For a test or an explanation: becomes a user who has proved nothing. */
  assume(principals: Principals, authenticated: boolean, given?: Grants, more?: Partial<Login>): Awaitable<void> {
    const at = Date.now()
    const factors = authenticated ? [{ kind: 'password', at }] : []
    const login = { id: newId(), principals: principals.entries, way: 'assumed', at, factors, marks: [], ...more }
    return this.#identity.adopt(login, authenticated, given)
  }

  /** @internal It may throw at once. */
  loginWith(token: AuthenticationToken, options: LoginOptions): Awaitable<void> {
    return logIn(this.#identity, token, options)
  }

  /** @internal For a factor that the user has just enrolled, and so proved. */
  async addFactor(kind: string): Promise<void> {
    await this.#update(withFactor(this.#identity.login as Login, { kind, at: Date.now() }))
  }

  /** @internal Adds what is known of the request and its login. */
  announce<Name extends keyof SecurityEvents>(name: Name, event: EventOf<Name>): void {
    this.#identity.announce(name, event)
  }

  /** @internal */
  hasAnnounced(error: object): boolean {
    return announced.has(error)
  }

  /** @internal */
  refusal(reason: string): unknown {
    const { principal, identityOutage, carrier } = this
    if (identityOutage) return identityOutage
    const error =
      principal === undefined
        ? new UnauthenticatedError(`${reason}, and nobody is logged in`)
        : new UnauthorizedError(reason)
    const { request, path = '' } = carrier.client ?? {}
    announced.add(error)
    this.announce('denied', {
      principal,
      method: request?.method ?? '',
      path,
      status: error.status,
      reason: error.message,
    })
    return error
  }

  async #update(login: Login): Promise<void> {
    await this.#identity.carrier.update(login)
    await this.#identity.take(login)
  }
}

function checkToken(token: unknown, message: string): void {
  if (typeof token !== 'object' || token === null) throw new TypeError(message)
}
