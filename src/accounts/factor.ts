import type { AuthenticationToken } from '../authc/tokens.js'
import type { Awaitable } from '../support/awaitable.js'

/** Factors belong to a realm and a stored name. */
export interface FactorAccount {
  readonly realm: string
  readonly principal: string
  /** Where the realm has ids. Keep it with the factor, and do not count the factor for an account with another. */
  readonly id?: string | undefined
}

/** On a factor that knows ids and applications, and so must be told when a whole name is meant. */
export const factorsByName = Symbol('factorsByName')

/** For every account that has had a name. */
export interface FactorsByName {
  isEnrolled(account: FactorAccount): Promise<boolean>
  /** Leaves what another application has enrolled. `isNew`: nobody asked for this, but a new account has got the name. */
  forget(account: FactorAccount, isNew: boolean): Promise<void>
}

/** A second step of a login. Throw an AuthenticationError to refuse; any other error is an outage. */
export interface Factor {
  /** The kinds that the account can use, such as `totp`. None means that it is not enrolled. */
  enrolledKinds(account: FactorAccount): Awaitable<readonly string[]>
  supports(token: AuthenticationToken): boolean
  /** Gives the kind that the token has proved for the account. */
  verify(token: AuthenticationToken, account: FactorAccount): Awaitable<string>
  /** For a factor that is enough by itself: verifies the token, and says whose it is. */
  identify?(token: AuthenticationToken): Awaitable<FactorAccount & { readonly kind: string }>
  /** For a lost device, or an account that is forgotten. */
  remove(account: FactorAccount): Awaitable<unknown>
  readonly [factorsByName]?: FactorsByName
}
