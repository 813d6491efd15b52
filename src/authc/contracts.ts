import type { CacheSettings } from '../cache/cache.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Json } from '../support/json.js'
import type { PluginLog } from '../support/log.js'
import type * as hooks from '../support/realm-hooks.js'
import type { AuthenticationToken } from './tokens.js'

/** One way in which a user proved who they are. `at` is in milliseconds since 1970, and 0 if a provider did not say. */
export interface ProvedFactor {
  readonly kind: string
  readonly at: number
}

/** Text, or what the tag `permission` gives. */
type PermissionText = string | { implies(other: never): boolean }

/** What one login may do, beside what the realms give its user. */
export interface LoginGrants {
  readonly roles?: readonly string[] | undefined
  readonly permissions?: readonly PermissionText[] | undefined
  readonly scopes?: readonly string[] | undefined
}

/** The most that one login may do. It has what is listed only while its account has that too. */
export interface LoginLimit {
  readonly permissions?: readonly PermissionText[] | undefined
  /** A role brings no permissions and no lower roles. */
  readonly roles?: readonly string[] | undefined
  /** Like `org:acme`. The login then has no rights outside that membership. */
  readonly membership?: string | undefined
}

/** What a realm says of one login. Times are milliseconds since 1970. */
export interface LoginDetails {
  /** JSON, which becomes `subject.attributes`. */
  readonly attributes?: Readonly<Record<string, unknown>> | undefined
  /** Never cached by name. A login that has them is never remembered. */
  readonly grants?: LoginGrants | undefined
  /** Such a login is never remembered, has no `shiro:` permission, and passes none of `account`, `mfa` and `recent`. */
  readonly limitTo?: LoginLimit | undefined
  readonly expiresAt?: number | undefined
  /** When the token was issued. With it, `revoke` ends the token too. */
  readonly issuedAt?: number | undefined
  /** `true`: it counts for this request only. `false`: a header's login is meant to begin a session. */
  readonly stateless?: boolean | undefined
  /** How and when it was proved, if a provider says so. */
  readonly factors?: readonly ProvedFactor[] | undefined
  /** JSON that only this realm reads again. */
  readonly realmData?: Json | undefined
  /** More keys that can end it, such as a provider's session id. */
  readonly endedBy?: readonly string[] | undefined
}

/** What one of our realms says of an account without a password. */
export interface KnownAccount {
  readonly principal: string
  readonly id?: string | undefined
  readonly email?: string | undefined
  readonly displayName?: string | undefined
  readonly attributes?: LoginDetails['attributes']
  /** Which of the attributes the realm itself gives. Left out, all of them. */
  readonly attributeNames?: readonly string[] | undefined
  readonly credentials?: AuthenticationInfo['credentials']
  readonly credentialsSalt?: AuthenticationInfo['credentialsSalt']
}

/** What a login keeps of its account, beside the principal and the attributes. */
export type AccountFacts = Pick<KnownAccount, 'id' | 'displayName' | 'attributeNames'>

/** @internal */
export function factsOf({ id, displayName, attributes, attributeNames }: KnownAccount): AccountFacts {
  return { id, displayName, attributeNames: attributeNames ?? (attributes && Object.keys(attributes)) }
}

/** An account as a realm found it. With neither `credentials` nor `verified`, the login fails. */
export interface AuthenticationInfo {
  readonly principal: string
  /** The stored password or hash. */
  readonly credentials?: string | Uint8Array | null | undefined
  /** Text means its UTF-8 bytes. */
  readonly credentialsSalt?: string | Uint8Array | null | undefined
  /** The realm checked the token itself. */
  readonly verified?: boolean
  readonly loginDetails?: LoginDetails | undefined
  /** @internal */
  readonly [hooks.checkPassword]?: () => Promise<AuthenticationInfo>
  /** @internal */
  readonly [hooks.accountFacts]?: AccountFacts | undefined
  readonly [hooks.linkedRealm]?: string | undefined
  readonly [hooks.checkedAt]?: number | undefined
}

export interface CredentialsMatcher {
  /** Only `true` means yes. */
  doCredentialsMatch(token: AuthenticationToken, info: AuthenticationInfo): boolean | Promise<boolean>
}

/** What logging in needs of a realm. */
export interface AuthenticatingRealm extends CacheSettings {
  readonly name: string
  readonly credentialsMatcher?: CredentialsMatcher | undefined
  readonly authenticationCachingEnabled?: boolean
  readonly authenticationCacheName?: string | undefined
  /** No two spellings name one account, so revoking `ann` can leave `Ann` alone. */
  readonly exactNames?: boolean
  /** One account always has one principal, however its name was typed. Second factors need that. */
  readonly givesStoredName?: boolean
  supports(token: AuthenticationToken): boolean
  /** Nothing means no such account. Throw an AuthenticationError to refuse; any other error is an outage. */
  getAuthenticationInfo(token: AuthenticationToken): Awaitable<AuthenticationInfo | null | undefined>
  /** Whether the account may log in. Asked by every way in that shows the realm no password. */
  hasAccount?(principal: string): Awaitable<boolean>
  /** Opts in to upgrades at login. Store `newHash` only if the account still has `info.credentials`. */
  upgradeCredentials?(info: AuthenticationInfo, newHash: string): Awaitable<unknown>
  /** For a reset: the one open account that has the address, with the address as it is stored. */
  findByEmail?(email: string): Awaitable<{ readonly principal: string; readonly email: string } | null | undefined>
  /** For a change or reset of the password. */
  setCredentials?(principal: string, hash: string): Awaitable<unknown>
  /** For sign-up. Throw an AuthenticationError if the name or the address is taken. */
  createAccount?(account: { principal: string; email: string; credentials: string }): Awaitable<unknown>
  /** @internal */
  [hooks.lookUpAccount]?(name: string): Awaitable<KnownAccount | undefined>
  /** @internal */
  [hooks.describeAccount]?(principal: string): Awaitable<KnownAccount | undefined>
  /** @internal */
  [hooks.lookUpTyped]?(name: string): Awaitable<string | undefined>
  /** @internal */
  [hooks.lookUpAddress]?(email: string): Awaitable<{ readonly principal?: string | undefined } | undefined>
  /** @internal */
  [hooks.addressOf]?(principal: string): Awaitable<string | undefined>
  /** @internal */
  [hooks.hasLookAlike]?(name: string): Awaitable<boolean>
  /** @internal */
  [hooks.wantsPassword]?(principal: string): Awaitable<boolean>
  /** @internal */
  [hooks.replaceCredentials]?(account: KnownAccount, hash: string): Awaitable<unknown>
  /** @internal */
  readonly [hooks.givesIds]?: boolean
  readonly [hooks.namePrefix]?: string
  /** @internal */
  [hooks.nameAccount]?(token: AuthenticationToken): Promise<AuthenticationInfo>
  /** @internal */
  [hooks.isEmpty]?(): boolean
  [hooks.forgetAnswers]?(principal?: string): void
  [hooks.useLog]?(log: PluginLog): void
  readonly [hooks.datesInSeconds]?: boolean
}
