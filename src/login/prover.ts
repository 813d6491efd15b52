import { belongsTo, type FoundAccount, NO_REALM } from '../accounts/account.js'
import type { FactorAccount } from '../accounts/factor.js'
import type { Accepted, Authentication } from '../authc/authenticator.js'
import { factsOf, type KnownAccount, type LoginDetails, type ProvedFactor } from '../authc/contracts.js'
import { type AuthenticationToken, BearerToken, UsernamePasswordToken } from '../authc/tokens.js'
import { AuthenticationError, DisabledAccountError } from '../errors.js'
import { type Awaitable, andThen } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import type { RealmPrincipal } from '../support/principals.js'
import { accountFacts, linkedRealm, lookUpAccount } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import type { Admission, AdmissionParts } from './admission.js'
import { withFactor } from './login.js'
import { PreAuthenticatedToken } from './pre-authenticated-token.js'
import type { Acceptance, Proof, ProofRequest } from './proof.js'

export interface ProverParts extends AdmissionParts {
  readonly authentication: Authentication
  readonly admission: Admission
  readonly log: Log
}

/** Finds out whose a token of any kind is, and has them admitted. Fails with an AuthenticationError or an outage. */
export class Prover {
  constructor(private readonly parts: ProverParts) {}

  prove(token: AuthenticationToken, request: ProofRequest): Awaitable<Proof> {
    const { authentication, admission, secondFactors, lookup } = this.parts
    if (token instanceof PreAuthenticatedToken) return this.#vouched(token, request)
    const identifying = secondFactors.areOn ? secondFactors.identify(token) : undefined
    if (identifying) return this.#byFactorAlone(identifying, token, request)
    const isPassword = token instanceof UsernamePasswordToken
    const context = isPassword && secondFactors.areOn ? { ...request, isEnrolled: this.#isEnrolled } : request
    const admit = (answers: readonly Acceptance[]) =>
      admission.admit({ answers, token, factors: factorsOf(token), request })
    return andThen(authentication.authenticate(token, context), (accepted) => {
      if (isPassword) for (const { realm, account } of accepted) lookup.probes.noteLogin(realm, account)
      if (!accepted.some(({ account }) => account[linkedRealm])) return admit(accepted)
      return Promise.all(accepted.map((answer) => this.#linked(answer))).then(admit)
    })
  }

  /** The open account of exactly this stored name, with all that a password's login would have of it. */
  async accountOf([name, principal]: RealmPrincipal): Promise<FoundAccount> {
    const { lookup } = this.parts
    const realm = lookup.findRealm(name)
    if (!realm) throw new AuthenticationError(`there is no realm ${quote(name)}`)
    const account = await lookup.getOpen(realm, principal)
    const shown = realm[lookUpAccount] ? undefined : await lookup.probes.describe(realm, principal)
    if (!shown || shown.principal === principal) return { ...account, ...shown }
    throw new DisabledAccountError(`realm ${quote(name)} has this name only in another spelling`)
  }

  readonly #isEnrolled = (account: RealmPrincipal) => this.parts.secondFactors.isNameEnrolled(account)

  async #vouched(token: PreAuthenticatedToken, request: ProofRequest): Promise<Proof> {
    const { principal, realm = request.realm, details } = token
    refuseOtherRealm(realm, request)
    if (realm === undefined) await this.#refuseKnownName(principal)
    const account = realm === undefined ? { principal } : await this.#accountNamed(realm, principal)
    const answers = [answerFor(realm ?? NO_REALM, account, details)]
    const factors = [{ kind: 'pre-authenticated', at: Date.now() }]
    return { ...(await this.parts.admission.admit({ answers, token, factors, request })), vouched: true }
  }

  /** A realm may be unable to say that it has the name, but its factors and closings show it. */
  async #refuseKnownName(principal: string): Promise<void> {
    const { lookup, accounts } = this.parts
    const refusal = (realm: string) =>
      new AuthenticationError(
        `realm ${quote(realm)} has an account of this name. If it is that account, say so: { realm: ${quote(realm)} }`,
      )
    const [holder] = await lookup.named(principal)
    if (holder) throw refusal(holder.realm)
    for (const realm of lookup.realms) {
      const spellings = realm.exactNames === true ? [principal] : new Set([principal, principal.toLowerCase()])
      for (const name of spellings) if (await this.#isEnrolled([realm.name, name])) throw refusal(realm.name)
    }
    if (await accounts.notes?.isNameClosed(principal)) throw new DisabledAccountError('the account is closed')
  }

  async #byFactorAlone(
    identifying: Promise<FactorAccount & { factor: ProvedFactor }>,
    token: AuthenticationToken,
    request: ProofRequest,
  ): Promise<Proof> {
    const { realm, principal, id, factor } = await identifying
    refuseOtherRealm(realm, request)
    const account = await this.accountOf([realm, principal])
    if (!belongsTo(account, id, 'a second factor', this.parts.log))
      throw new AuthenticationError("the factor is an earlier account's")
    const answers = [answerFor(realm, account)]
    const proof = await this.parts.admission.admit({ answers, token, factors: [], request, isByFactor: true })
    return { ...proof, login: withFactor(proof.login, factor) }
  }

  async #linked(answer: Accepted): Promise<Acceptance> {
    const { realm, account } = answer
    const owner = account[linkedRealm]
    if (!owner) return answer
    const local = await this.#accountNamed(owner, account.principal)
    const described = answerFor(realm, local, account.loginDetails).account
    return { realm, account: { ...account, ...described }, owner: [owner, local.principal] }
  }

  /** For a name from outside, which may be spelt otherwise than the stored one that factors and closings are under. */
  async #accountNamed(realmName: string, name: string): Promise<FoundAccount> {
    const { lookup, accounts, secondFactors } = this.parts
    const realm = lookup.realm(realmName)
    if (realm[lookUpAccount]) return lookup.getOpen(realm, await lookup.storedName(realm, name))
    const account = await lookup.getOpen(realm, name)
    lookup.probes.warnIfAttributesAreLost(realm)
    if (!secondFactors.areOn && !accounts.notes) return account
    return { ...account, principal: await lookup.probes.storedName(realm, name, (one) => lookup.mayLogIn(realm, one)) }
  }
}

function refuseOtherRealm(realm: string | undefined, { realm: only }: ProofRequest): void {
  if (only !== undefined && realm !== only)
    throw new AuthenticationError(`only realm ${quote(only)} is asked, and the token is for an account of another`)
}

/** What the way in says of the user goes before what the realm says. */
function answerFor(realm: string, account: KnownAccount, details?: LoginDetails): Acceptance {
  const { principal, attributes } = account
  const loginDetails = attributes ? { ...details, attributes: { ...attributes, ...details?.attributes } } : details
  const facts = factsOf(account)
  const attributeNames = facts.attributeNames?.filter((name) => !(name in Object(details?.attributes)))
  return { realm, account: { principal, loginDetails, [accountFacts]: { ...facts, attributeNames } } }
}

/** Holding a bearer token says nothing of how or when its user proved themselves. */
function factorsOf(token: AuthenticationToken): ProvedFactor[] {
  if (token instanceof BearerToken) return []
  return [{ kind: token instanceof UsernamePasswordToken ? 'password' : 'token', at: Date.now() }]
}
