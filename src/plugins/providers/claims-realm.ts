import {
  AuthenticationError,
  type AuthenticationInfo,
  AuthorizingRealm,
  type Awaitable,
  hooks,
  type LoginDetails,
  messageOf,
  type PluginLog,
  quote,
  UnknownAccountError,
  WildcardPermission,
} from '../../plugin/index.js'
import { type Claims, claimAt, isClaims, isText, meetsRequirement, valuesAt } from './claims.js'

/** Who verified claims stand for. */
export interface ProviderAccount {
  readonly principal: string
  /** The name of a local realm whose account this is. Its lock and its second factors then apply. */
  readonly realm?: string | undefined
  /** `false` refuses the login. */
  readonly verified?: boolean
  readonly loginDetails?: LoginDetails | undefined
}

const LONGEST_ID = 512
const CLIENT_MARK = 'client:'

/** What the realms of providers share: how claims become a principal, roles, permissions and attributes. */
export abstract class ClaimsRealm extends AuthorizingRealm {
  override exactNames = true
  /** Grants come with the login, so there is nothing to cache unless a subclass looks more up. */
  override authorizationCachingEnabled = this.doGetAuthorizationInfo !== undefined
  issuer: string | undefined
  principalClaim = 'sub'
  /** Left unset, it is the realm's name and a colon. */
  principalPrefix: string | undefined
  /** One claim or several, each a literal name or a dotted path. */
  rolesClaim: string | readonly string[] | undefined
  permissionsClaim: string | readonly string[] | undefined
  /** A value of `rolesClaim`, and its roles. With any entry, only what is mapped counts. */
  groupRolesMap: Record<string, string | readonly string[]> = {}
  /** A claim, and the value that it must be or contain. */
  requiredClaims: Record<string, string | number | boolean> = {}
  /** The claims that become `subject.attributes`. */
  attributeNames: string[] = []
  /** For each request to the provider. */
  timeoutMillis = 5000
  /** @internal */
  log: PluginLog | undefined

  /** Override it to choose the principal or the grants, to link a local account, or to refuse by throwing. */
  accountFor(claims: Claims): Awaitable<ProviderAccount> {
    const client = this.clientOf(claims)
    const id = client === undefined ? this.#userIdIn(claims) : CLIENT_MARK + client
    const named = this.attributeNames.map((name) => [name, claimAt(claims, name)])
    return {
      principal: this[hooks.namePrefix] + id,
      verified: true,
      loginDetails: {
        attributes: Object.fromEntries(named.filter(([, value]) => value !== undefined)),
        grants: {
          roles: this.#rolesIn(claims),
          permissions: this.#valuesOf(claims, this.permissionsClaim).filter(isPermission),
        },
      },
    }
  }

  /** @internal */
  [hooks.useLog](log: PluginLog): void {
    this.log = log
  }

  /** @internal */
  get [hooks.namePrefix](): string {
    return this.principalPrefix ?? `${this.name}:`
  }

  /** @internal Whether the application has its own say on who gets in. */
  get overridesAccountFor(): boolean {
    return this.accountFor !== ClaimsRealm.prototype.accountFor
  }

  /** @internal Whether the principal's claim may be a whole number. */
  protected get takesNumbers(): boolean {
    return false
  }

  /** @internal */
  protected clientOf(_claims: Claims): string | undefined {
    return undefined
  }

  /** @internal `complete` adds what the protocol decides, which `accountFor` must not be able to lose. */
  protected async answerFor(
    claims: Claims,
    complete: (given: LoginDetails) => LoginDetails,
  ): Promise<AuthenticationInfo> {
    for (const [name, value] of Object.entries(this.requiredClaims)) {
      if (!meetsRequirement(claims, name, String(value)))
        throw new AuthenticationError(`it does not meet requiredClaims: ${quote(`${name}:${value}`)}`)
    }
    const account = await this.accountFor(claims)
    if (!account || (account.verified ?? true) !== true) throw new UnknownAccountError('accountFor() gave no account')
    return Object.freeze({
      principal: account.principal,
      verified: true,
      loginDetails: Object.freeze(complete(account.loginDetails ?? {})),
      [hooks.linkedRealm]: account.realm,
    })
  }

  /** @internal The client learns no reason, so the log has it. */
  protected noteRefusal(what: string, error: unknown): void {
    if (error instanceof AuthenticationError)
      this.log?.warnSparingly(`shiro: realm ${quote(this.name)} refused ${what}: ${messageOf(error)}`)
  }

  #userIdIn(claims: Claims): string {
    const claim = claimAt(claims, this.principalClaim)
    const id = this.takesNumbers && Number.isSafeInteger(claim) ? String(claim) : claim
    const refuse = (why: string) => new AuthenticationError(`the claim ${quote(this.principalClaim)} ${why}`)
    if (id === undefined) throw refuse('is missing. principalClaim names the claim that identifies a user')
    if (!isText(id)) throw refuse(this.takesNumbers ? 'is neither text nor a whole number' : 'is not text')
    if (id.length > LONGEST_ID) throw refuse(`is longer than ${LONGEST_ID} characters`)
    if (id.startsWith(CLIENT_MARK)) throw refuse(`starts with "${CLIENT_MARK}", which is kept for clients`)
    return id
  }

  #rolesIn(claims: Claims): string[] {
    const groups = this.#valuesOf(claims, this.rolesClaim)
    const map = this.groupRolesMap
    if (Object.keys(map).length === 0) return groups
    const mapped = groups.flatMap((group) => (Object.hasOwn(map, group) ? (map[group] ?? []) : []))
    return [...new Set(mapped.flatMap((roles) => roles.split(',').map((role) => role.trim())).filter(isText))]
  }

  #valuesOf(claims: Claims, paths: string | readonly string[] | undefined): string[] {
    const values = [paths ?? []].flat().flatMap((path) => {
      if (isClaims(claims._claim_names) && Object.hasOwn(claims._claim_names, path)) {
        this.log?.warnOnce(
          'claim-overage',
          `realm ${quote(this.name)}: the provider left the claim ${quote(path)} out (_claim_names), as Entra does for a user in over 200 groups, so it gave that user nothing. Use application roles, or send only the groups that are assigned to the application.`,
        )
      }
      return valuesAt(claims, path)
    })
    return [...new Set(values)]
  }
}

/** One that is malformed grants nothing, and must not take the others with it. */
function isPermission(text: string): boolean {
  try {
    return new WildcardPermission(text).parts.length > 0
  } catch {
    return false
  }
}
