import { factsOf } from '../authc/contracts.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import {
  AuthenticationError,
  ExpiredCredentialsError,
  UnauthenticatedError,
  UnauthorizedError,
  UnavailableError,
} from '../errors.js'
import { Records } from '../session/records.js'
import type { TimedStore } from '../session/timed-store.js'
import { type Awaitable, andThen } from '../support/awaitable.js'
import { quote } from '../support/text.js'
import { renewalOf, renewed } from './account-review.js'
import { readDetails } from './details.js'
import { type ActiveLogin, activeLoginOf, hasExpired, type Login, principalOf, withFactor } from './login.js'
import type { LoginParts } from './login-parts.js'
import { type LoginFilter, LoginRegistry } from './login-registry.js'
import { PENDING_MILLIS, type PendingLogin } from './pending-login.js'
import { loginAccountOf, type Proof, type ProofRequest } from './proof.js'
import { isDuringChange, type Moment, momentNow, type RevocationSnapshot, revokedSince } from './revocations.js'
import { Revoker } from './revoker.js'
import { SessionLife } from './session-life.js'
import { type TokenRecord, versionFor } from './stored-login.js'

/** A proof on its way to being a login. */
export interface Candidate extends Proof {
  /** Gives the login that can be stored. It rejects if a revocation has overtaken the proof. */
  begin(): Promise<Login>
}

/** Begins, resumes, adds to, lists and ends logins, in one store. Every way in comes through here. */
export class LoginService {
  readonly #stored: { registry: LoginRegistry; life: SessionLife; revoker: Revoker } | undefined

  /** Without a store, logins last as long as their Subject. */
  constructor(
    private readonly parts: LoginParts,
    readonly store: TimedStore | undefined,
  ) {
    const registry = store && new LoginRegistry(parts, new Records(store))
    this.#stored = registry && {
      registry,
      life: new SessionLife(parts, registry),
      revoker: new Revoker(parts, registry),
    }
  }

  get registry(): LoginRegistry {
    return this.#needStore().registry
  }

  get life(): SessionLife {
    return this.#needStore().life
  }

  get revoker(): Revoker {
    return this.#needStore().revoker
  }

  /** Fails with an AuthenticationError or an UnavailableError. */
  prove(token: AuthenticationToken, request: ProofRequest): Awaitable<Candidate> {
    const started = momentNow()
    // A request may have begun long before a reload, and must not be judged by the old file's passwords.
    const ask = () => this.parts.latest.prover.prove(token, request)
    return andThen(ask(), (first) =>
      andThen(this.#unlessRevoked(first, ask), (proof) =>
        Object.assign(proof, { begin: () => this.#begin(proof, started, ask) }),
      ),
    )
  }

  /** For a candidate that awaits its second step. */
  async holdOver(candidate: Candidate, awaits: PendingLogin['awaits']): Promise<PendingLogin> {
    const { rememberMe, vouched } = candidate
    const pending = await candidate.begin()
    return { v: versionFor(pending), pending, awaits, rememberMe, vouched, until: Date.now() + PENDING_MILLIS }
  }

  /** Takes the second step. */
  async complete(
    { pending, awaits, rememberMe, vouched }: PendingLogin,
    token: AuthenticationToken,
  ): Promise<Candidate> {
    const present = await this.#ifCounting(pending)
    if (!present) throw new ExpiredCredentialsError('the first step no longer counts. Log in again')
    const factor = await this.parts.latest.secondFactors.verify(token, awaits)
    const login = { ...withFactor(present, factor), at: Date.now() }
    return { login, rememberMe, vouched, stateless: false, fromHeader: false, begin: async () => login }
  }

  /** For the moment before a write: a login that has ended since its request began must change nothing. */
  async confirm(login: Login): Promise<void> {
    if (!(await this.#ifCounting(login))) throw new UnauthenticatedError('this login has ended')
  }

  /** Adds a factor to a login that exists. */
  async stepUp(login: Login, token: AuthenticationToken): Promise<Login> {
    const { admission, secondFactors } = this.parts.latest
    const [enrolment] = await admission.enrolmentsOf(login)
    if (!enrolment) throw new AuthenticationError('this account has no second factor')
    if (!(await this.#ifCounting(login))) throw new ExpiredCredentialsError('this login has ended. Log in again')
    return withFactor(login, await secondFactors.verify(token, enrolment))
  }

  /** The same login, acting as another user. */
  async runningAs(login: Login, name: string): Promise<Login> {
    const { lookup, prover, admission, revocationKeys } = this.parts.latest
    const refuse = (principal: string) =>
      new UnauthorizedError(`the permission ${quote(`shiro:runas:${principal}`)} is needed`)
    if (!(await this.parts.mayRunAs(login, name))) throw refuse(name)
    const [holder, another] = await lookup.named(name)
    if (another) throw new UnauthorizedError(`more than one realm has the user ${quote(name)}`)
    const notOpen = () => new UnauthorizedError(`no realm has an open account ${quote(name)}`)
    if (!holder?.isOpen) throw notOpen()
    const { realm, principal } = holder
    if (principal !== name && !(await this.parts.mayRunAs(login, principal))) throw refuse(principal)
    const principals = [[realm, principal] as const]
    // First, so that an account which is closed after its realm's answer has a revocation that is not among these.
    const snapshot = await this.#snapshot(revocationKeys.ofUser(principals))
    const account = await prover.accountOf([realm, principal]).catch((error) => {
      throw error instanceof AuthenticationError ? notOpen() : error
    })
    if (!(await admission.isOpen(account))) throw notOpen()
    const { attributes } = readDetails({ attributes: account.attributes })
    const accounts = [loginAccountOf(realm, factsOf(account), lookup)]
    const provisional = login.provisional ?? (isDuringChange(snapshot) ? [] : undefined)
    return { ...login, provisional, runAs: { principals, marks: snapshot.marks, accounts, attributes, at: Date.now() } }
  }

  /** The token's record, if the token and the account are both still good. `foreign` is another application's. */
  async recall(key: string): Promise<TokenRecord | 'foreign' | undefined> {
    const { admission, accountReview } = this.parts
    const { tokens, records } = this.registry
    const record = await tokens.read(key)
    if (!record) return undefined
    if (this.parts.presenceOf(record.login) === 'foreign') return 'foreign'
    // The id that it takes is kept beside it, because writing the token anew could undo a logout.
    const noted = accountReview.mayTakeId(record.login)
      ? await records.lastActivity(record.login.id, record)
      : undefined
    const known = renewed(record.login, noted?.renewal)
    const login = await this.#ifCounting(known)
    // A token from before the enrolment has not passed the second step.
    if (!login || (!login.secondStep && (await admission.enrolmentsOf(login)).length > 0))
      return void (await tokens.destroy(key))
    if (noted && idCountOf(login) > idCountOf(known))
      await records.noteActivity(login.id, { at: record.at + 1, until: record.until, renewal: renewalOf(login) })
    return { ...record, login }
  }

  async list(principal: string, filter: LoginFilter): Promise<ActiveLogin[]> {
    const { absoluteTimeout } = this.parts.manager.sessionManager
    const listed = await this.registry.list(principal, filter)
    return listed.map(({ login, seenAt }) => activeLoginOf(login, seenAt, absoluteTimeout))
  }

  /** Says whether the user had such a login. */
  async endListed(principal: string, id: string, filter: LoginFilter): Promise<boolean> {
    const entry = (await this.registry.list(principal, filter)).find(({ login }) => login.id === id)
    if (entry) await this.registry.end(entry.login, entry.until - Date.now())
    return entry !== undefined
  }

  /** The login as the realms have it now, unless it has ended, or its account has. */
  async #ifCounting(login: Login): Promise<Login | undefined> {
    const { latest } = this.parts
    if (hasExpired(login) || latest.presenceOf(login) !== 'present') return undefined
    // One that no store holds has no marks.
    const hasEnded = login.marks.length > 0 && (await this.#stored?.registry.revocations.hasEnded(login))
    return hasEnded ? undefined : latest.accountReview.review(login)
  }

  #needStore() {
    if (this.#stored) return this.#stored
    throw new UnavailableError(
      'no session store is known before the first request. Name it in the option session.store',
    )
  }

  #keysOf({ login, endedBy }: Proof): string[] {
    const keys = this.parts.latest.revocationKeys
    return [...keys.ofUser(login.principals), ...(endedBy ?? []).map(([realm, key]) => keys.ofRealmKey(realm, key))]
  }

  async #snapshot(keys: readonly string[]): Promise<RevocationSnapshot> {
    return (
      this.#stored?.registry.revocations.snapshot(keys) ?? {
        marks: keys.map((key) => [key, null]),
        epoch: undefined,
        revocations: [],
      }
    )
  }

  /** A token with a date, or an answer that was remembered, may be older than a revocation. */
  #unlessRevoked(proof: Proof, ask: () => Awaitable<Proof>): Awaitable<Proof> {
    const { issuedAt, checkedAt } = proof
    if (!this.#stored || (issuedAt === undefined && checkedAt === undefined)) return proof
    const older = this.parts.latest.revocationKeys.unspaced?.ofUser(proof.login.principals) ?? []
    return andThen(this.#stored.registry.revocations.latest([...this.#keysOf(proof), ...older]), (found) => {
      if (issuedAt !== undefined && revokedSince(found, { at: issuedAt })) {
        throw new ExpiredCredentialsError('the token was issued before a revocation')
      }
      return checkedAt !== undefined && revokedSince(found, { at: checkedAt }) ? this.#askAgain(proof, ask) : proof
    })
  }

  async #begin(first: Proof, started: Moment, ask: () => Awaitable<Proof>): Promise<Login> {
    const snapshot = await this.#snapshot(this.#keysOf(first))
    // The password may have been changed between its check and this revocation.
    const proof = revokedSince(snapshot, started) ? await this.#askAgain(first, ask) : first
    const { login, answers = [] } = proof
    const provisional = isDuringChange(snapshot)
      ? this.parts.latest.accountReview.stampsOf(login.id, answers)
      : undefined
    return { ...login, marks: snapshot.marks, epoch: snapshot.epoch, provisional }
  }

  async #askAgain(first: Proof, ask: () => Awaitable<Proof>): Promise<Proof> {
    await this.parts.latest.forget(principalOf(first.login))
    const second = await ask()
    const outline = ({ login, awaits }: Proof) => JSON.stringify([login.principals, awaits?.realm])
    if (outline(second) === outline(first)) return second
    throw new AuthenticationError('the account changed during the login')
  }
}

const idCountOf = ({ accounts = [] }: Login) => accounts.filter(({ id }) => typeof id === 'string').length
