import { isDeepStrictEqual } from 'node:util'
import { type AuthenticationInfo, factsOf, type KnownAccount } from '../../authc/contracts.js'
import type { AuthenticationToken } from '../../authc/tokens.js'
import type { AuthorizationInfo } from '../../authz/contracts.js'
import { MemoryConstrainedCacheManager } from '../../cache/memory-cache-manager.js'
import type { Log } from '../../support/log.js'
import type { Principals } from '../../support/principals.js'
import * as hooks from '../../support/realm-hooks.js'
import { quote } from '../../support/text.js'
import { AuthorizingRealm } from '../authorizing-realm.js'
import { type Access, accessOf } from './access.js'
import { type ConnectionSettings, JndiLdapContextFactory } from './context-factory.js'
import { checkAttributeName } from './entry.js'
import { loadLibrary } from './library.js'
import { Logins, unknownAccount } from './logins.js'
import { type Layout, noEffect, type Plan } from './plan.js'
import { parsePermissionsByRole } from './roles.js'
import { Users } from './users.js'

const ROLE_CACHE_MILLIS = 60_000
const SECRET_ATTRIBUTE = /^(?:userPassword|unicodePwd|authPassword|samba(?:NT|LM)Password|krbPrincipalKey)(?:;|$)/i

interface Engine {
  /** What it was made from. */
  readonly settings: readonly unknown[]
  readonly users: Users
  readonly logins: Logins
}

/** What every LDAP and Active Directory realm has. Each class adds its own names for finding users and groups. */
export abstract class DirectoryRealm extends AuthorizingRealm implements ConnectionSettings {
  url: string | undefined
  systemUsername: string | undefined
  systemPassword: string | undefined
  startTls = false
  caFile: string | undefined
  timeoutMillis: number | undefined
  /** Its settings count before the realm's own. */
  contextFactory = new JndiLdapContextFactory()
  /** Groups also count for the members of their members. */
  nestedGroups = false
  /** By default, the attribute that the template or the search names. `dn` is the entry's DN. */
  principalAttribute: string | undefined
  /** These become `subject.attributes`. */
  attributeNames: string[] = []
  /** Like `admin = *; editor = doc:read, doc:edit`. */
  permissionsByRole: string | undefined
  readonly givesStoredName: boolean = true
  #compiled: Engine | undefined
  #log: Log | undefined

  /** @internal */
  readonly [hooks.isDirectory] = true
  /** @internal */
  readonly [hooks.fallbackCache] = Object.assign(new MemoryConstrainedCacheManager(), { ttlMillis: ROLE_CACHE_MILLIS })

  /** Present only with a service account, without which the directory cannot be asked. */
  get hasAccount(): ((principal: string) => Promise<boolean>) | undefined {
    return this.#hasService ? async (principal) => this.#engine.users.mayLogIn(principal) : undefined
  }

  /** Connects to nothing: a directory that is down must not keep the application from starting. */
  async init(): Promise<void> {
    this.checkSettings()
    await loadLibrary()
  }

  /** Answers only once the directory has accepted the password, and otherwise throws. */
  async doGetAuthenticationInfo(token: AuthenticationToken): Promise<AuthenticationInfo | undefined> {
    return (await this.#engine.logins.begin(token))[hooks.checkPassword]()
  }

  override async doGetAuthorizationInfo(principals: Principals): Promise<AuthorizationInfo> {
    const { users } = this.#engine
    return users.grantsFor(this.#hasService && users.plan.givesRoles ? await users.roles(principals.primary) : [])
  }

  /** What `permissionsByRole` gives the role. */
  resolvePermissionsInRole(role: string): readonly string[] | undefined {
    return this.checkSettings().permissions.get(role)
  }

  /** @internal */
  async [hooks.nameAccount](token: AuthenticationToken): Promise<AuthenticationInfo> {
    const { logins, users } = this.#engine
    if (!this.overrides('getAuthenticationInfo', 'doGetAuthenticationInfo')) return logins.begin(token)
    // A subclass has the last word, and the retry limit still needs to know the account.
    const typed = token.principal ?? ''
    const known = this.#hasService ? await users.lookUp(typed) : undefined
    const whole = async () => {
      const answer = await this.getAuthenticationInfo(token)
      if (!answer) throw unknownAccount()
      return withFactsOf(known && users.accountOf(known), answer)
    }
    return {
      principal: known?.principal ?? users.plan.accounts.normalForm(typed) ?? typed,
      [hooks.checkPassword]: whole,
    }
  }

  /** @internal Whether an application's subclass has its own version of one of these. */
  overrides(...methods: readonly (keyof AuthorizingRealm)[]): boolean {
    return methods.some((name) => this[name] !== DirectoryRealm.prototype[name])
  }

  /** @internal */
  async [hooks.ping](): Promise<void> {
    await this.#engine.users.directory.asService((connection) => connection.facts())
  }

  /** @internal */
  get [hooks.lookUpAccount](): ((name: string) => Promise<KnownAccount | undefined>) | undefined {
    if (!this.#hasService) return undefined
    return async (name) => {
      const { users } = this.#engine
      const user = await users.lookUp(name)
      return user && users.accountOf(user)
    }
  }

  /** @internal */
  get [hooks.givesIds](): boolean {
    return this.#hasService
  }

  /** @internal */
  [hooks.useLog](log: Log): void {
    this.#log = log
  }

  /** @internal Throws for settings that cannot work. It connects to nothing. */
  checkSettings(): Plan {
    return this.#engine.users.plan
  }

  /** @internal */
  protected abstract layOut(access: Access): Layout

  get #hasService(): boolean {
    return Boolean(this.contextFactory.systemUsername || this.systemUsername)
  }

  /** Compiled once, and again only if a setting has changed since. */
  get #engine(): Engine {
    const { contextFactory } = this
    const fields = [...Object.values(this), ...Object.values(contextFactory), contextFactory.environment]
    const settings = fields.flatMap((value) => (value instanceof Map ? [...value].flat() : value))
    const before = this.#compiled
    if (before?.settings.length === settings.length && settings.every((value, at) => value === before.settings[at])) {
      return before
    }
    const users = new Users(this.#plan(), (what, error) =>
      this.#log?.failure(`realm ${quote(this.name)} ${what}`, error),
    )
    this.#compiled = { settings, users, logins: new Logins(users) }
    return this.#compiled
  }

  #plan(): Plan {
    const { principalAttribute, attributeNames } = this
    if (principalAttribute !== undefined) checkAttributeName('principalAttribute', principalAttribute)
    const secret = attributeNames.find((name) => SECRET_ATTRIBUTE.test(checkAttributeName('attributeNames', name)))
    if (secret) throw new Error(`attributeNames has ${secret}, which would be stored with every login. Remove it.`)
    const access = accessOf(this, this.contextFactory)
    const layout = this.layOut(access)
    const notices = [...access.notices, ...layout.notices]
    const permissions = parsePermissionsByRole(this.permissionsByRole ?? '', notices)
    const idle = (names: readonly (keyof this & string)[], reason: string) =>
      notices.push(...names.filter((name) => this[name]).map((name) => noEffect(name, reason)))
    idle(['credentialsMatcher', 'authenticationCachingEnabled'], 'the directory checks each password')
    if (!layout.givesRoles) {
      idle(['permissionsByRole', 'rolePermissionResolver'], `this realm gives no roles. ${layout.forRoles}`)
    }
    if (!layout.groups) idle(['nestedGroups'], `this realm reads no groups. ${layout.forRoles}`)
    if (!access.service) idle(['authorizesAnyPrincipal'], 'without systemUsername, roles are read only at a login here')
    return { ...layout, access, attributeNames: [...attributeNames], permissions, notices }
  }
}

/** A subclass may give another principal, whose id this is not, or attributes that a later lookup must not undo. */
function withFactsOf(account: KnownAccount | undefined, answer: AuthenticationInfo): AuthenticationInfo {
  // The answer may be of a class with getters, which spreading would lose.
  const { principal, verified, loginDetails } = answer
  const isUnchanged = (name: string) => isDeepStrictEqual(loginDetails?.attributes?.[name], account?.attributes?.[name])
  const facts =
    account?.principal === principal
      ? { ...factsOf(account), attributeNames: account.attributeNames?.filter(isUnchanged) }
      : { attributeNames: [] }
  return { ...answer, principal, verified, loginDetails, [hooks.accountFacts]: facts }
}
