import { NO_REALM } from '../accounts/account.js'
import type { AccountLookup } from '../accounts/lookup.js'
import type { Enrolment } from '../accounts/second-factors.js'
import type { Accepted } from '../authc/authenticator.js'
import type { AccountFacts, AuthenticationInfo, LoginDetails, ProvedFactor } from '../authc/contracts.js'
import type { AttemptContext } from '../authc/login-attempt.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import { ExpiredCredentialsError, UnavailableError } from '../errors.js'
import { newId } from '../session/record-keys.js'
import type { RealmPrincipal } from '../support/principals.js'
import { accountFacts, checkedAt, givesIds } from '../support/realm-hooks.js'
import { messageOf, quote } from '../support/text.js'
import { type CheckedDetails, readDetails } from './details.js'
import { hasExpired, type Login, type LoginAccount, principalOf } from './login.js'
import type { Way } from './ways.js'

/** How a token came. */
export interface ProofRequest extends AttemptContext {
  readonly way: Way
  /** The client sends it with every request, and may never return a cookie. */
  readonly fromHeader?: boolean | undefined
  readonly userAgent?: string | undefined
}

/** A token that has been accepted. Its login has no marks until the service begins it. */
export interface Proof {
  readonly login: Login
  readonly rememberMe: boolean
  /** It counts for this request only. */
  readonly stateless: boolean
  /** A realm has said that it is to begin a session. */
  readonly wantsSession?: boolean
  readonly fromHeader: boolean
  /** The application vouched for it. */
  readonly vouched?: boolean
  readonly endedBy?: readonly (readonly [realm: string, key: string])[] | undefined
  readonly issuedAt?: number | undefined
  /** For an answer that was remembered, when it was really given. */
  readonly checkedAt?: number | undefined
  /** What each realm has answered, with the stored password that it was compared with. */
  readonly answers?: readonly Acceptance[]
  /** The second step that is still to come. */
  readonly awaits?: Enrolment | undefined
}

type Draft<Value> = { -readonly [Name in keyof Value]: Value[Name] }

/** One realm's acceptance of a token. The account is `owner`'s, which is another realm if the first has linked it. */
export interface Acceptance extends Accepted {
  readonly owner?: RealmPrincipal
}

/** What only the configuration knows of a login. */
export interface LoginOrigin extends Pick<Login, 'space' | 'provider'> {
  readonly lookup: AccountLookup
}

export const acceptedAccount = ({ realm, account, owner }: Acceptance): RealmPrincipal =>
  owner ?? [realm, account.principal]

const LONGEST_USER_AGENT = 256
const LONGEST_HOST = 64
const NO_MARKS: Login['marks'] = []

/** Puts the realms' answers together. `factors` count unless a realm says how the user was proved. */
export function proofOf(
  answers: readonly Acceptance[],
  token: AuthenticationToken,
  factors: readonly ProvedFactor[],
  request: ProofRequest,
  { space, provider, lookup }: LoginOrigin,
): Proof {
  const login: Draft<Login> = {
    id: newId(),
    principals: answers.map(acceptedAccount),
    accounts: accountsIn(answers, lookup),
    space,
    way: request.way,
    provider,
    at: Date.now(),
    factors,
    marks: NO_MARKS,
    host: request.host?.slice(0, LONGEST_HOST),
    userAgent: request.userAgent?.slice(0, LONGEST_USER_AGENT),
  }
  const proof: Draft<Proof> = {
    login,
    answers,
    rememberMe: false,
    stateless: false,
    fromHeader: request.fromHeader === true,
  }
  // Backwards, so that the first realm has the last word.
  for (const { realm, account } of answers.toReversed()) {
    proof.checkedAt = earlier(proof.checkedAt, account[checkedAt])
    if (account.loginDetails != null) addDetails(proof, login, realm, detailsFrom(realm, account.loginDetails))
  }
  if (hasExpired(login)) throw new ExpiredCredentialsError('the login has expired already')
  const hasOwnRights = login.grants !== undefined || login.limits !== undefined
  proof.rememberMe =
    token.rememberMe === true && !proof.stateless && !hasOwnRights && login.principals[0]?.[0] !== NO_REALM
  if (proof.rememberMe && token.principal !== principalOf(login)) login.typedName = token.principal
  return proof
}

export function loginAccountOf(realm: string, facts: AccountFacts, lookup: AccountLookup): LoginAccount {
  const { id = lookup.findRealm(realm)?.[givesIds] ? null : undefined, displayName, attributeNames } = facts
  return { realm, id, displayName, attributeNames }
}

function accountsIn(answers: readonly Acceptance[], lookup: AccountLookup): LoginAccount[] | undefined {
  if (!answers.some(({ account }) => account[accountFacts])) return undefined
  const hasAttribute = ({ loginDetails }: AuthenticationInfo, name: string) => name in Object(loginDetails?.attributes)
  return answers.flatMap((answer, at) => {
    const facts = answer.account[accountFacts]
    const isOwn = (name: string) => !answers.slice(0, at).some(({ account }) => hasAttribute(account, name))
    const attributeNames = facts?.attributeNames?.filter(isOwn)
    return facts ? loginAccountOf(acceptedAccount(answer)[0], { ...facts, attributeNames }, lookup) : []
  })
}

function detailsFrom(realm: string, given: LoginDetails): CheckedDetails {
  try {
    return readDetails(given)
  } catch (cause) {
    throw new UnavailableError(`realm ${quote(realm)} gave loginDetails that cannot be used: ${messageOf(cause)}`, {
      cause,
    })
  }
}

function addDetails(proof: Draft<Proof>, login: Draft<Login>, realm: string, details: CheckedDetails): void {
  const { attributes, grants, limitTo, realmData, factors, endedBy } = details
  if (attributes) login.attributes = login.attributes ? { ...login.attributes, ...attributes } : attributes
  if (grants) login.grants = [[realm, grants], ...(login.grants ?? [])]
  if (limitTo) login.limits = [limitTo, ...(login.limits ?? [])]
  if (realmData !== undefined) login.realmData = [[realm, realmData], ...(login.realmData ?? [])]
  if (factors) login.factors = factors
  if (endedBy) proof.endedBy = [...endedBy.map((key) => [realm, key] as const), ...(proof.endedBy ?? [])]
  login.expiresAt = earlier(login.expiresAt, details.expiresAt)
  proof.issuedAt = earlier(proof.issuedAt, details.issuedAt)
  proof.stateless ||= details.stateless === true
  proof.wantsSession ||= details.stateless === false
}

function earlier(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || b === undefined ? (a ?? b) : Math.min(a, b)
}
