import type { AuthenticationToken } from '../authc/tokens.js'
import { AuthenticationError, ExpiredCredentialsError, SecondFactorRequiredError, UnavailableError } from '../errors.js'
import { frozen } from '../login/details.js'
import { firstAccountOf, type Login, principalOf } from '../login/login.js'
import type { Candidate } from '../login/login-service.js'
import type { Way } from '../login/ways.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import type { Principals } from '../support/principals.js'
import type { EventContext } from './events.js'
import type { Identity } from './identity.js'

export interface LoginOptions {
  /** For events: `form`, `basic`, ... */
  readonly way: Way
  /** The client sends the token with every request. */
  readonly fromHeader?: boolean
  /** Asks this realm alone. */
  readonly realm?: string
  readonly successCacheMillis?: number | undefined
}

/** Makes no promise where nothing has to wait, because a Basic client logs in with every request. */
export function logIn(identity: Identity, token: AuthenticationToken, options: LoginOptions): Awaitable<void> {
  const { carrier } = identity
  const { client } = carrier
  const { way, fromHeader, realm, successCacheMillis } = options
  const request = {
    way,
    fromHeader,
    realm,
    successCacheMillis,
    host: client?.host ?? hostIn(token),
    userAgent: client?.userAgent,
    client,
  }
  const begin = (candidate: Candidate) => andThen(carrier.begin(candidate), (login) => succeed(identity, login, token))
  return attempt(
    () =>
      andThen(carrier.logins.prove(token, request), (candidate) =>
        candidate.awaits ? askForSecondStep(identity, candidate, candidate.awaits) : begin(candidate),
      ),
    async (error) => {
      if (error instanceof SecondFactorRequiredError) throw error
      announceFailure(identity, token, token.principal, { way }, error)
      if (error instanceof AuthenticationError && !fromHeader) await carrier.loginFailed(token, error)
      throw error
    },
  )
}

/** Proves a token as a login would, and makes nobody anybody. */
export async function authenticate(identity: Identity, token: AuthenticationToken) {
  const way = 'authenticate'
  try {
    const { login, awaits } = await identity.carrier.logins.prove(token, { way, host: hostIn(token) })
    if (awaits) throw new SecondFactorRequiredError([...awaits.kinds])
    // The caller would take it for all of the account.
    if (login.limits) throw new AuthenticationError('the token has only some of the rights of its account')
    const { principal, realm } = firstAccountOf(login)
    return { principal, realm, attributes: frozen(login.attributes ?? {}) }
  } catch (error) {
    if (!(error instanceof SecondFactorRequiredError)) announceFailure(identity, token, token.principal, { way }, error)
    throw error
  }
}

/** The second step of a pending login, or one more factor for the present one. */
export async function completeLogin(identity: Identity, token: AuthenticationToken): Promise<void> {
  const { carrier, login: present, authenticated } = identity
  const { pending, logins } = carrier
  const concerned = pending?.pending ?? (authenticated && !present?.runAs ? present : undefined)
  if (!concerned) throw identity.outage ?? new ExpiredCredentialsError('no login awaits a second step. Log in again')
  let login: Login
  try {
    if (pending) {
      login = await carrier.begin(await logins.complete(pending, token))
    } else {
      login = await logins.stepUp(concerned, token)
      await carrier.update(login)
    }
  } catch (error) {
    announceFailure(identity, token, principalOf(concerned), { way: concerned.way, loginId: concerned.id }, error)
    throw error
  }
  await succeed(identity, login, token)
}

export async function logOut(identity: Identity): Promise<void> {
  const { services, carrier, principals, login, context } = identity
  // At once, so that a logout which fails or is not awaited leaves this request no rights.
  identity.clear()
  await carrier.logout()
  if (!principals || !login) return
  const caches = [...new Set([services, services.latest])]
  const clearing = login.principals.flatMap(([, principal]) => caches.map((one) => one.forget(principal)))
  await Promise.all(clearing).catch((error) => services.log.failure('at logout', error))
  services.tellListeners((listener) => listener.onLogout?.(principals))
  identity.announce('logout', { principal: principals.primary, principals }, context)
}

async function askForSecondStep(
  { carrier }: Identity,
  candidate: Candidate,
  awaits: NonNullable<Candidate['awaits']>,
): Promise<never> {
  // A client that sends its password with every request has no way to a second step.
  if (!candidate.fromHeader && !candidate.stateless) {
    await carrier.holdPending(await carrier.logins.holdOver(candidate, awaits))
  }
  throw new SecondFactorRequiredError([...awaits.kinds])
}

function succeed(identity: Identity, login: Login, token: AuthenticationToken): Awaitable<void> {
  if (login === identity.login) return undefined
  return andThen(identity.take(login), () => {
    const principals = identity.principals as Principals
    const principal = principals.primary
    identity.services.tellListeners((listener) => listener.onSuccess?.(token, { principal, principals }))
    identity.announce('login', { principal, principals, token })
  })
}

function announceFailure(
  identity: Identity,
  token: AuthenticationToken,
  principal: string | undefined,
  context: EventContext,
  error: unknown,
): void {
  if (!(error instanceof AuthenticationError || error instanceof UnavailableError)) return
  identity.services.tellListeners((listener) => listener.onFailure?.(token, error))
  identity.announce('loginFailure', { principal, token, error }, context)
}

function hostIn(token: AuthenticationToken): string | undefined {
  const { host } = token as { host?: unknown }
  return typeof host === 'string' ? host : undefined
}
