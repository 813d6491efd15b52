import { AuthenticationError, ExcessiveAttemptsError, LockedAccountError } from '../errors.js'
import type { RealmPrincipal } from '../support/principals.js'
import type { LoginAttempt } from './login-attempt.js'
import type { AuthenticationStrategy, RealmTrial } from './strategies.js'

/** An account that the login is not for, and whose second factor may count all the same. */
export interface PassedOver {
  readonly account: RealmPrincipal
  /** `accepted` the password too. Or else it has the same name and is enrolled, and was `locked` or `refused` it. */
  readonly answer: 'accepted' | 'locked' | 'refused'
}

/**
 * Lets the strategy decide, and then hears each realm that it left out although the user has a second factor there.
 * Such a realm's outage fails the login. Else an account of the same name would be a way round the factor.
 */
export async function decideHearingEnrolled(
  strategy: AuthenticationStrategy,
  given: readonly RealmTrial[],
  { tried }: LoginAttempt,
  isEnrolled: (account: RealmPrincipal) => Promise<boolean>,
): Promise<{ chosen: RealmPrincipal[]; passedOver: PassedOver[] }> {
  const trials = given.map(runningOnce)
  const chosen = await strategy.decide(trials)
  const name = chosen[0]?.[1]
  const passedOver: PassedOver[] = []
  for (const { realm, supported, run } of trials) {
    if (!supported || name === undefined || chosen.some(([one]) => one === realm)) continue
    const hasAccepted = tried.some((one) => one.accepted && one.realm.name === realm)
    if (!hasAccepted && !(await isEnrolled([realm, name]))) continue
    try {
      const principal = await run()
      if (principal !== undefined) passedOver.push({ account: [realm, principal], answer: 'accepted' })
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      const isLocked = error instanceof ExcessiveAttemptsError || error instanceof LockedAccountError
      passedOver.push({ account: [realm, name], answer: isLocked ? 'locked' : 'refused' })
    }
  }
  return { chosen, passedOver }
}

function runningOnce(trial: RealmTrial): RealmTrial {
  let running: Promise<string | undefined> | undefined
  return { ...trial, run: () => (running ??= (async () => trial.run())()) }
}
