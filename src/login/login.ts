import { type AccountRef, hasSameName } from '../accounts/account.js'
import type { ProvedFactor } from '../authc/contracts.js'
import type { Json } from '../support/json.js'
import { Principals, type RealmPrincipal } from '../support/principals.js'
import type { StoredGrants, StoredLimit } from './stored-grants.js'

/**
 * `subject.attributes`. An application types them by extending this.
 *
 * @example declare module 'express-shiro' { interface SubjectAttributes { email?: string } }
 */
export interface SubjectAttributes {
  readonly [name: string]: unknown
}

/** A login as its user may see it. Times are milliseconds since 1970. */
export interface ActiveLogin {
  /** Names it to `endLogin` and `revoke`. It opens nothing. */
  readonly id: string
  readonly principal: string
  /** The way in, as in events: `form`, `passkey`, `oidc`, ... */
  readonly way: string
  /** The name of the provider's realm, if one has vouched for it. */
  readonly provider: string | undefined
  readonly at: number
  readonly lastSeenAt: number
  /** When it ends however active it is, if it does. */
  readonly expiresAt: number | undefined
  readonly factors: readonly ProvedFactor[]
  /** The client's address. */
  readonly host: string | undefined
  readonly userAgent: string | undefined
}

/** The key of a revocation record, and the id that it held at login, if there was one. */
export type RevocationMark = readonly [key: string, id: string | null]

/** What it takes to tell whether a login has been ended. */
export interface Endable {
  readonly id: string
  readonly principals: readonly RealmPrincipal[]
  readonly marks: readonly RevocationMark[]
  /** The account space for which it has all its marks. Empty for none, and missing in a login from before spaces. */
  readonly space?: string | undefined
  /** The id of the last `revokeAll` before it. */
  readonly epoch?: string | undefined
  readonly runAs?: Pick<Endable, 'principals' | 'marks'> | undefined
}

/** What a user's list keeps of a login. */
export interface LoginSummary extends Endable {
  readonly way?: string | undefined
  readonly provider?: string | undefined
  readonly at: number
  readonly factors: readonly ProvedFactor[]
  readonly expiresAt?: number | undefined
  readonly host?: string | undefined
  readonly userAgent?: string | undefined
  /** The key of its remember-me token's record. */
  readonly token?: string | undefined
}

/** What a login keeps of its account in one realm, beside the principal. */
export interface LoginAccount {
  readonly realm: string
  /** `null` if its realm may have ids, and gave none. */
  readonly id?: string | null | undefined
  readonly displayName?: string | undefined
  /** Those of the login's attributes that this realm gives by the stored name. */
  readonly attributeNames?: readonly string[] | undefined
}

/** What the realms have said of a user. */
export interface UserFacts {
  readonly accounts?: readonly LoginAccount[] | undefined
  readonly attributes?: SubjectAttributes | undefined
}

export interface LoginUser extends UserFacts {
  readonly principals: readonly RealmPrincipal[]
}

/** The user whom a login acts as. */
export interface AssumedUser extends LoginUser {
  readonly marks: readonly RevocationMark[]
  /** When that began. */
  readonly at?: number | undefined
}

/** Enough of a stored password to notice that it has changed. */
export type PasswordStamp = readonly [realm: string, stamp: string]

/** One proof of who somebody is. It never changes. A remember-me token and the sessions made from it share one. */
export interface Login extends LoginSummary, LoginUser {
  /** The way in: `form`, `basic`, `bearer`, ... */
  readonly way: string
  /** By the realm that gave them. */
  readonly grants?: readonly (readonly [realm: string, grants: StoredGrants])[] | undefined
  /** It has only the rights that each of these lists. */
  readonly limits?: readonly StoredLimit[] | undefined
  readonly realmData?: readonly (readonly [realm: string, data: Json])[] | undefined
  /** The name that was typed, if it has a token and the principal is another. */
  readonly typedName?: string | undefined
  /** It has passed one of the account's own second factors. */
  readonly secondStep?: boolean | undefined
  readonly runAs?: AssumedUser | undefined
  /** It began while its account was being changed, so every use asks whether that change has been made. */
  readonly provisional?: readonly PasswordStamp[] | undefined
}

export const principalOf = ({ principals }: Pick<Login, 'principals'>) => (principals[0] as RealmPrincipal)[1]

export const principalsOf = ({ principals, accounts }: LoginUser) => new Principals(principals, accounts)

export const accountIn = ({ accounts }: LoginUser, name: string) => accounts?.find(({ realm }) => realm === name)

export function accountsOf(user: LoginUser): AccountRef[] {
  return user.principals.map(([realm, principal]) => ({
    realm,
    principal,
    id: accountIn(user, realm)?.id ?? undefined,
  }))
}

export const firstAccountOf = (user: LoginUser) => accountsOf(user)[0] as AccountRef

export function displayNameOf(user: LoginUser): string {
  const { realm, principal } = firstAccountOf(user)
  return accountIn(user, realm)?.displayName ?? principal
}

export function isSameUser(a: LoginUser, b: LoginUser): boolean {
  const [one, other] = [firstAccountOf(a), firstAccountOf(b)]
  return hasSameName(one, other) && (one.id ?? other.id) === (other.id ?? one.id)
}

/** A provider's login from an earlier release shows it only by the data that its realm has kept. */
export function providerOf({ way, provider, realmData }: LoginSummary & Pick<Login, 'realmData'>): string | undefined {
  return provider ?? (way === 'oidc' || way === 'oauth2' ? realmData?.[0]?.[0] : undefined)
}

/** The same login, which has seen these revocations. */
export function withMarks(login: Login, marks: readonly RevocationMark[]): Login {
  return { ...login, marks: [...new Map([...login.marks, ...marks])] }
}

/** Keeps one proof of each kind, the latest. */
export function withFactor(login: Login, factor: ProvedFactor): Login {
  return { ...login, secondStep: true, factors: [...login.factors.filter(({ kind }) => kind !== factor.kind), factor] }
}

export function hasExpired({ expiresAt }: LoginSummary, now = Date.now()): boolean {
  return expiresAt !== undefined && expiresAt <= now
}

export function activeLoginOf(login: LoginSummary, lastSeenAt: number, absoluteTimeout: number): ActiveLogin {
  const { id, way = 'unknown', at, host, userAgent } = login
  const timeoutAt = absoluteTimeout > 0 && login.token === undefined ? at + absoluteTimeout : undefined
  const expiresAt = timeoutAt === undefined ? login.expiresAt : Math.min(timeoutAt, login.expiresAt ?? timeoutAt)
  const factors = login.factors.map(({ kind, at }) => ({ kind, at }))
  return {
    id,
    principal: principalOf(login),
    way,
    provider: providerOf(login),
    at,
    lastSeenAt,
    expiresAt,
    factors,
    host,
    userAgent,
  }
}
