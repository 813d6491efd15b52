import type { ProvedFactor } from '../authc/contracts.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import { AuthenticationError, UnavailableError, UnsupportedTokenError } from '../errors.js'
import { type Awaitable, withinTime } from '../support/awaitable.js'
import type { RealmPrincipal } from '../support/principals.js'
import { givesIds } from '../support/realm-hooks.js'
import { messageOf, quote } from '../support/text.js'
import { type AccountRef, refOf } from './account.js'
import { type Factor, type FactorAccount, factorsByName } from './factor.js'
import type { AccountLookup } from './lookup.js'

/** An account that has second factors, and their kinds. */
export interface Enrolment extends FactorAccount {
  readonly kinds: readonly string[]
}

/** Asks the configured factors. */
export class SecondFactors {
  readonly #factors: Factor[]
  readonly #ofPlugins = new Set<Factor>()

  /** @internal */
  constructor(
    factors: readonly Factor[],
    private readonly lookup: AccountLookup,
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
    // Ours prove nothing for an account that has not enrolled them.
    if (!factor[factorsByName]) this.#ofPlugins.add(factor)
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
    const factor = this.#factors.find((one) => this.#supports(one, token))
    if (!factor) throw new UnsupportedTokenError('no factor in securityManager.factors takes this kind of token')
    const ref = refOf(account)
    const verifying = () =>
      this.#ofPlugins.has(factor) ? verifyEnrolled(factor, token, ref) : factor.verify(token, ref)
    return provedNow(await this.#ask(verifying))
  }

  /** Nothing, unless the token is one of a factor that is enough by itself. */
  identify(token: AuthenticationToken): Promise<FactorAccount & { factor: ProvedFactor }> | undefined {
    const factor = this.#factors.find((one) => one.identify && this.#supports(one, token))
    return (
      factor &&
      this.#ask(async () => {
        const owner = await (factor as Required<Factor>).identify(token)
        // Where the realm has no ids, an `id` in an application's answer is that of its own row.
        const isAccountId = factor[factorsByName] || this.lookup.findRealm(owner.realm)?.[givesIds]
        const { realm, principal, id } = owner
        return { ...refOf({ realm, principal, id: isAccountId ? id : undefined }), factor: provedNow(owner.kind) }
      })
    )
  }

  async remove(account: FactorAccount): Promise<void> {
    for (const factor of this.#factors) await this.#ask(() => factor.remove(account))
  }

  async forget({ realm, principal }: AccountRef, isNew: boolean): Promise<void> {
    const account = { realm, principal }
    for (const factor of this.#factors)
      await this.#ask(() => factor[factorsByName]?.forget(account, isNew) ?? removeAny(factor, account))
  }

  #supports(factor: Factor, token: AuthenticationToken): boolean {
    const answer: unknown = factor.supports(token)
    if (!(answer instanceof Promise && this.#ofPlugins.has(factor))) return answer === true
    // Nobody awaits it, so its rejection would end the process.
    answer.catch(() => {})
    throw new UnavailableError("a second factor's supports() must not be async")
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

/** A `verify` that compares with a secret which was never stored must not prove anything. */
async function verifyEnrolled(factor: Factor, token: AuthenticationToken, account: FactorAccount): Promise<string> {
  const kinds = [...(await factor.enrolledKinds({ ...account }))]
  if (kinds.length === 0) throw new AuthenticationError('the account does not have this second factor')
  const kind: unknown = await factor.verify(token, account)
  if (!kind) throw new AuthenticationError('the second factor was not accepted')
  if (typeof kind === 'string' && kinds.includes(kind)) return kind
  const enrolled = kinds.map((one) => quote(one)).join(', ')
  throw new TypeError(`verify() must give a kind that enrolledKinds() gives (${enrolled}), or throw to refuse`)
}

/** An application's `remove` may throw where there is nothing to remove, as some database libraries do. */
async function removeAny(factor: Factor, account: FactorAccount): Promise<void> {
  try {
    await factor.remove({ ...account })
  } catch (error) {
    if ([...(await factor.enrolledKinds({ ...account }))].length > 0) throw error
  }
}

function provedNow(kind: unknown): ProvedFactor {
  if (typeof kind !== 'string' || kind === '') throw new AuthenticationError('the second factor was not accepted')
  return { kind, at: Date.now() }
}
