import { AccountGone } from '../authz/authorizer.js'
import { Grants } from '../authz/grants.js'
import { UnknownAccountError } from '../errors.js'
import { type Login, principalOf, principalsOf } from '../login/login.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import type { Principals } from '../support/principals.js'
import type { LoginCarrier } from './carrier.js'
import type { EventContext, EventOf, SecurityEvents } from './events.js'
import type { SecurityServices } from './services.js'

/** Who a Subject is at present. */
export class Identity {
  login: Login | undefined
  /** Under run-as, the assumed user's. */
  principals: Principals | undefined
  /** As against remembered. */
  authenticated = false
  /** Nothing if they could not be loaded. */
  grants: Grants | undefined = Grants.none
  /** Why the grants, or who the user is, could not be found out. */
  outage: unknown

  constructor(
    readonly services: SecurityServices,
    readonly carrier: LoginCarrier,
  ) {}

  /** If the grants cannot be loaded, the first check throws. Without the application's row, the Subject is nobody. */
  adopt(login: Login, authenticated: boolean, given?: Grants): Awaitable<void> {
    const { runAs } = login
    const principals = principalsOf(runAs ?? login)
    const become = (grants: Grants | undefined, outage?: unknown) => {
      this.login = login
      this.principals = principals
      this.authenticated = authenticated
      this.grants = grants
      this.outage = outage
    }
    const adopting = attempt(
      () => andThen(given ?? this.services.grantsOf(principals, runAs ? undefined : login), become),
      (error): Awaitable<void> => {
        if (error instanceof AccountGone) return this.#abandon(login)
        become(undefined, error)
        this.services.log.failure('unavailable', error)
      },
    )
    const { user } = this.carrier
    if (!user) return adopting
    return attempt(
      () =>
        andThen(
          andThen(adopting, () => this.login === login && user.load(login)),
          (found) => (found ? undefined : this.clear()),
        ),
      (error) => {
        this.clear()
        this.outage = error
        this.services.log.failure('unavailable', error)
      },
    )
  }

  /** As `adopt`, for a login that the caller has just made, and fails if the Subject is then nobody. */
  take(login: Login): Awaitable<void> {
    return andThen(this.adopt(login, true), () => {
      if (this.login !== login)
        throw this.outage ?? new UnknownAccountError('the account is gone, or loadUser has no row for it')
    })
  }

  clear(): void {
    this.login = this.principals = this.outage = undefined
    this.authenticated = false
    this.grants = Grants.none
    this.carrier.user?.clear()
  }

  async #abandon(login: Login): Promise<void> {
    this.clear()
    await this.carrier.endIfOwn(login).catch((error) => this.services.log.failure('unavailable', error))
  }

  get context(): EventContext {
    const { login } = this
    if (!login) return {}
    const way = this.authenticated ? login.way : 'remember-me'
    return { loginId: login.id, way, actor: login.runAs && principalOf(login) }
  }

  /** `context` is for an event about another login than the present one. */
  announce<Name extends keyof SecurityEvents>(name: Name, event: EventOf<Name>, context?: EventContext): void {
    const { manager } = this.services.latest
    if (manager.listenerCount(name) === 0) return
    const { client } = this.carrier
    const added = Object.entries({ host: client?.host, ...(context ?? this.context) })
    const whole = { ...Object.fromEntries(added.filter(([, value]) => value !== undefined)), ...event }
    manager.announce(name, client ? Object.defineProperty(whole, 'request', { value: client.request }) : whole)
  }
}
