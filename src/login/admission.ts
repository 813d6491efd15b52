import { type AccountRef, hasSameName } from '../accounts/account.js'
import type { Accounts } from '../accounts/accounts.js'
import type { AccountLookup } from '../accounts/lookup.js'
import type { AccountState } from '../accounts/notes.js'
import type { Enrolment, SecondFactors } from '../accounts/second-factors.js'
import type { AccountSpace } from '../accounts/space.js'
import type { ModularRealmAuthenticator } from '../authc/authenticator.js'
import type { ProvedFactor } from '../authc/contracts.js'
import { AllSuccessfulStrategy, FirstSuccessfulStrategy } from '../authc/strategies.js'
import { type AuthenticationToken, UsernamePasswordToken } from '../authc/tokens.js'
import { DisabledAccountError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import * as hooks from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { accountsOf, type LoginUser } from './login.js'
import { type Acceptance, acceptedAccount, type Proof, type ProofRequest, proofOf } from './proof.js'

export interface AdmissionParts {
  readonly manager: { readonly authenticator: ModularRealmAuthenticator }
  readonly space: AccountSpace
  readonly lookup: AccountLookup
  readonly accounts: Accounts
  readonly secondFactors: SecondFactors
  readonly log: Log
}

/** What one way in has found out. */
export interface Entry {
  readonly answers: readonly Acceptance[]
  readonly token: AuthenticationToken
  readonly factors: readonly ProvedFactor[]
  readonly request: ProofRequest
  /** The token was one of the account's own second factors. */
  readonly isByFactor?: boolean
}

interface Applicant {
  readonly answer: Acceptance
  readonly account: AccountRef
  readonly state: AccountState
}

/** Every way in ends here, so that none is weaker than another: the same account, still open, with its factors. */
export class Admission {
  constructor(private readonly parts: AdmissionParts) {}

  /** Makes no promise where there is nothing to ask, because a header logs in with every request. */
  admit(entry: Entry): Awaitable<Proof> {
    const { accounts, secondFactors } = this.parts
    const mustAsk = accounts.notes || secondFactors.areOn || entry.answers.some((answer) => this.#hasDoubtfulId(answer))
    return mustAsk ? this.#admit(entry) : this.#proofOf(entry.answers, entry)
  }

  /** For an account that was admitted before. Its realm is not asked. */
  async isOpen(account: AccountRef): Promise<boolean> {
    return !(await this.#stateOf(account, true)).isClosed
  }

  /** Those whose second step counts for the user: their own accounts, and then those that have had their password. */
  async enrolmentsOf(user: LoginUser): Promise<Enrolment[]> {
    const { accounts, secondFactors } = this.parts
    if (!secondFactors.areOn) return []
    const own = accountsOf(user)
    const all = await Promise.all(own.map(async (account) => ({ account, state: await accounts.stateOf(account) })))
    // A login from an earlier release has left no such note.
    await this.#noteTwins(all)
    return secondFactors.enrolmentsOf(distinct([...own, ...all.flatMap(({ state }) => state.twins)]))
  }

  async #admit(entry: Entry): Promise<Proof> {
    const all = await Promise.all(entry.answers.map((answer) => this.#applicant(answer, entry)))
    const chosen = all.filter(({ answer }) => !answer.passedOver)
    const open = chosen.filter(({ state }) => !state.isClosed)
    const needsAll = this.parts.manager.authenticator.authenticationStrategy instanceof AllSuccessfulStrategy
    if (open.length < (needsAll ? chosen.length : 1)) throw new DisabledAccountError('the account is closed')
    await this.#takeNotes(all, entry.token)
    const proofFor = (applicants: readonly Applicant[]) =>
      this.#proofOf(
        applicants.map(({ answer }) => answer),
        entry,
      )
    const proof = proofFor(open)
    // A realm whose tokens count for one request has no users who could have enrolled.
    const mayBeEnrolled =
      !proof.stateless || entry.token instanceof UsernamePasswordToken || open.some(({ answer }) => answer.owner)
    if (!this.parts.secondFactors.areOn || entry.isByFactor || !mayBeEnrolled) return proof

    const samePerson = [...open, ...all.filter(({ answer }) => this.#mayBeSamePerson(answer))]
    const accounts = [...samePerson.map(({ account }) => account), ...open.flatMap(({ state }) => state.twins)]
    const [awaits, ...others] = await this.parts.secondFactors.enrolmentsOf(distinct(accounts))
    if (!awaits) {
      for (const { answer, account } of all) if (answer.passedOver === 'refused') this.#warnOfNamesake(account)
      return proof
    }
    // One step proves one account. Another that is enrolled has not been proved, and is left out.
    const proved = open.filter(({ account }) => !others.some((other) => hasSameName(other, account)))
    return { ...(proved.length < open.length ? proofFor(proved) : proof), awaits }
  }

  async #applicant(given: Acceptance, { isByFactor = false }: Entry): Promise<Applicant> {
    const [realm, principal] = acceptedAccount(given)
    const answer = this.#hasDoubtfulId(given) ? await this.#withId(given) : given
    const account = { realm, principal, id: answer.account[hooks.accountFacts]?.id }
    return { answer, account, state: await this.#stateOf(account, isByFactor) }
  }

  /** `isByOldProof`: by something that we have kept, which is void if the account turns out to be a new one. */
  async #stateOf(account: AccountRef, isByOldProof: boolean): Promise<AccountState> {
    const { accounts } = this.parts
    const isNew = await accounts.creations?.settle(account)
    const state = await accounts.stateOf(account)
    return isNew && isByOldProof ? { ...state, isClosed: true } : state
  }

  /** A subclass may make its answer anew, without the id. An application's realm may hand on one of ours, with it. */
  #hasDoubtfulId({ realm, owner, account }: Acceptance): boolean {
    const facts = account[hooks.accountFacts]
    return this.parts.lookup.findRealm(owner?.[0] ?? realm)?.[hooks.givesIds] ? !facts : facts?.id !== undefined
  }

  async #withId(answer: Acceptance): Promise<Acceptance> {
    const [realm, principal] = acceptedAccount(answer)
    const { id } = await this.parts.lookup.withId({ realm, principal })
    const facts = { ...answer.account[hooks.accountFacts], id }
    return { ...answer, account: { ...answer.account, [hooks.accountFacts]: facts } }
  }

  /** An account that has refused the password is another person's, if it would have been noted as theirs otherwise. */
  #mayBeSamePerson({ passedOver }: Acceptance): boolean {
    const { authenticationStrategy: strategy } = this.parts.manager.authenticator
    const stopsEarly = strategy instanceof FirstSuccessfulStrategy && strategy.stopAfterFirstSuccess
    return passedOver !== 'refused' || stopsEarly || !this.parts.accounts.notes
  }

  /** We have never seen the two accept one password, but they may have before we kept notes of that. */
  #warnOfNamesake({ realm, principal }: AccountRef): void {
    this.parts.log.warnOnce(
      'enrolled-namesake',
      `${quote(principal)} has a second factor in realm ${quote(realm)}, and a password alone has logged in under that name in another realm. If that is the same person, remove the other account.`,
    )
  }

  async #noteTwins(all: readonly Omit<Applicant, 'answer'>[]): Promise<void> {
    for (const { account, state } of all) {
      for (const { account: twin } of all) {
        const isNoted = state.twins.some((noted) => hasSameName(noted, twin) && noted.id === twin.id)
        if (twin !== account && !isNoted) await this.parts.accounts.notes?.noteTwin(account, twin)
      }
    }
  }

  async #takeNotes(all: readonly Applicant[], token: AuthenticationToken): Promise<void> {
    const { accounts, lookup, secondFactors } = this.parts
    const accepting = all.filter(({ answer }) => (answer.passedOver ?? 'accepted') === 'accepted')
    if (secondFactors.areOn && token instanceof UsernamePasswordToken) await this.#noteTwins(accepting)
    for (const { account, state } of accepting) {
      // Sign-up must not give away the name of somebody who has only tokens.
      const isBare = lookup.findRealm(account.realm)?.[hooks.namePrefix] === ''
      if (!isBare || state.tokenUse || !accounts.notes || !lookup.realms.some((realm) => realm.createAccount)) continue
      const isLocal = (await lookup.named(account.principal)).length > 0
      await accounts.notes.noteToken(account, isLocal ? 'token of a local account' : 'token of another')
    }
  }

  #proofOf(answers: readonly Acceptance[], { token, factors, request }: Entry): Proof {
    const { lookup, space } = this.parts
    const provider = answers.find(({ realm }) => lookup.findRealm(realm)?.[hooks.namePrefix] !== undefined)?.realm
    return proofOf(answers, token, factors, request, { space: space.name ?? '', provider, lookup })
  }
}

function distinct(accounts: readonly AccountRef[]): AccountRef[] {
  const isSame = (a: AccountRef, b: AccountRef) => hasSameName(a, b) && (b.id === undefined || a.id === b.id)
  return accounts.filter((account, at) => !accounts.slice(0, at).some((earlier) => isSame(earlier, account)))
}
