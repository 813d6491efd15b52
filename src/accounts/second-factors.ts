import type { ProvedFactor } from '../authc/contracts.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import { AuthenticationError, UnavailableError, UnsupportedTokenError } from '../errors.js'
import { type Awaitable, withinTime } from '../support/awaitable.js'
import type { RealmPrincipal } from '../support/principals.js'
import { messageOf } from '../support/text.js'
import { type AccountRef, refOf } from './account.js'
import { type Factor, type FactorAccount, factorsByName } from './factor.js'

/** An account that has second factors, and their kinds. */
export interface Enrolment extends FactorAccount {
  readonly kinds: readonly string[]
}

/** Asks the configured factors. */
export class SecondFactors {
  readonly #factors: Factor[]

  constructor(
    factors: readonly Factor[],
    private readonly timeoutMillis: number,
  ) {
    this.#factors = [...factors]
  }

  get areOn(): boolean {
    return this.#factors.length > 0
  }

  /** For a factor that a plug-in brings. */
  add(factor: Factor): void {
    if (!this.#factors.includes(factor)) this.#factors.push(factor)
  }

  /** Those of the accounts that are enrolled, in order. */
  async enrolmentsOf(accounts: readonly AccountRef[]): Promise<Enrolment[]> {
    const asking = accounts.map(refOf).map(async (account) => {
      const kindsOf = (factor: Factor) => this.#ask(async () => [...(await factor.enrolledKinds({ ...account }))])
      return { ...account, kinds: (await Promise.all(this.#factors.map(kindsOf))).flat() }
    })
    return (await Promise.all(asking)).filter(({ kinds }) => kinds.length > 0)
  }

  /** Whether any account that has had the name is. */
  async isNameEnrolled([realm, principal]: RealmPrincipal): Promise<boolean> {
    const account = { realm, principal }
    const isEnrolled = async (factor: Factor) =>
      factor[factorsByName]?.isEnrolled(account) ?? [...(await factor.enrolledKinds(account))].length > 0
    return (await Promise.all(this.#factors.map((factor) => this.#ask(() => isEnrolled(factor))))).includes(true)
  }

  async verify(token: AuthenticationToken, account: AccountRef): Promise<ProvedFactor> {
    const factor = this.#factors.find((one) => one.supports(token) === true)
    if (!factor) throw new UnsupportedTokenError('no factor in securityManager.factors takes this kind of token')
    return provedNow(await this.#ask(() => factor.verify(token, refOf(account))))
  }

  /** Nothing, unless the token is one of a factor that is enough by itself. */
  identify(token: AuthenticationToken): Promise<FactorAccount & { factor: ProvedFactor }> | undefined {
    const factor = this.#factors.find((one) => one.identify && one.supports(token) === true)
    return (
      factor &&
      this.#ask(async () => {
        const owner = await (factor as Required<Factor>).identify(token)
        return { ...refOf(owner), factor: provedNow(owner.kind) }
      })
    )
  }

  async remove(account: FactorAccount): Promise<void> {
    for (const factor of this.#factors) await this.#ask(() => factor.remove(account))
  }

  async forget({ realm, principal }: AccountRef): Promise<void> {
    const account = { realm, principal }
    for (const factor of this.#factors)
      await this.#ask(() => factor[factorsByName]?.forget(account) ?? factor.remove(account))
  }

  async #ask<Answer>(call: () => Awaitable<Answer>): Promise<Answer> {
    try {
      return await withinTime(call(), this.timeoutMillis, 'a second factor')
    } catch (cause) {
      if (cause instanceof AuthenticationError || cause instanceof UnavailableError) throw cause
      throw new UnavailableError(`a second factor failed: ${messageOf(cause)}`, { cause })
    }
  }
}

function provedNow(kind: unknown): ProvedFactor {
  if (typeof kind !== 'string' || kind === '') throw new AuthenticationError('the second factor was not accepted')
  return { kind, at: Date.now() }
}
