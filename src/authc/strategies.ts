import {
  AuthenticationError,
  RefusedError,
  UnavailableError,
  UnknownAccountError,
  UnsupportedTokenError,
} from '../errors.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import type { RealmPrincipal } from '../support/principals.js'
import { quote } from '../support/text.js'

/** One realm's part in one login. */
export interface RealmTrial {
  readonly realm: string
  readonly supported: boolean
  /** The principal, or nothing for an unknown account. Fails with an AuthenticationError or UnavailableError. */
  run(): Awaitable<string | undefined>
}

export interface AuthenticationStrategy {
  /** The realms that the user is logged in to, in order. */
  decide(trials: readonly RealmTrial[]): Promise<RealmPrincipal[]>
}

/** Every realm that accepts the login gives its principal. */
export class AtLeastOneSuccessfulStrategy implements AuthenticationStrategy {
  decide(trials: readonly RealmTrial[]): Promise<RealmPrincipal[]> {
    return acceptedBy(trials, false)
  }
}

/** Only the first realm that accepts the login gives its principal. */
export class FirstSuccessfulStrategy implements AuthenticationStrategy {
  stopAfterFirstSuccess = false

  async decide(trials: readonly RealmTrial[]): Promise<RealmPrincipal[]> {
    return (await acceptedBy(trials, this.stopAfterFirstSuccess)).slice(0, 1)
  }
}

/** Every realm must accept the login. */
export class AllSuccessfulStrategy implements AuthenticationStrategy {
  async decide(trials: readonly RealmTrial[]): Promise<RealmPrincipal[]> {
    const accepted: RealmPrincipal[] = []
    for (const trial of trials) accepted.push(await insistOn(trial))
    return accepted
  }
}

/** @internal Fails unless the realm accepts. */
export function insistOn({ realm, supported, run }: RealmTrial): Awaitable<RealmPrincipal> {
  if (!supported) throw new UnsupportedTokenError(`realm ${quote(realm)} does not take this kind of token`)
  return andThen(run(), (principal) => {
    if (principal === undefined) throw new UnknownAccountError(`realm ${quote(realm)} has no such account`)
    return [realm, principal] as const
  })
}

/** @internal What `strategy` would decide, with no promise, if only one realm takes the token and one is enough. */
export function decideAtOnce(
  strategy: AuthenticationStrategy,
  trials: readonly RealmTrial[],
): Awaitable<RealmPrincipal[]> | undefined {
  const [only, another] = trials.filter(({ supported }) => supported)
  const oneIsEnough = [AtLeastOneSuccessfulStrategy, FirstSuccessfulStrategy].some(
    (type) => strategy.decide === type.prototype.decide,
  )
  if (!only || another || !oneIsEnough) return undefined
  const running = attempt(only.run, (error) => {
    throw noneAccepted([error])
  })
  return andThen(running, (principal) => {
    if (principal === undefined) throw noneAccepted([])
    return [[only.realm, principal] as const]
  })
}

async function acceptedBy(trials: readonly RealmTrial[], stopAtFirst: boolean): Promise<RealmPrincipal[]> {
  const accepted: RealmPrincipal[] = []
  const errors: unknown[] = []
  for (const { realm, supported, run } of trials) {
    if (stopAtFirst && accepted.length > 0) break
    try {
      const principal = supported ? await run() : undefined
      if (principal !== undefined) accepted.push([realm, principal])
    } catch (error) {
      errors.push(error)
    }
  }
  if (accepted.length > 0) return accepted
  throw noneAccepted(errors)
}

function noneAccepted(errors: readonly unknown[]): unknown {
  // The realm that broke might have accepted.
  const outage = errors.find((error) => error instanceof UnavailableError)
  const explained = errors.find((error) => error instanceof RefusedError)
  return outage ?? explained ?? new AuthenticationError('no realm accepted the login', { cause: errors[0] })
}
