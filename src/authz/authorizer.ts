import type { CacheManager } from '../cache/cache.js'
import { RealmCache } from '../cache/realm-cache.js'
import { UnavailableError, UnknownAccountError } from '../errors.js'
import { type Awaitable, allOf, andThen, attempt, withinTime } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import type { Principals } from '../support/principals.js'
import { fallbackCache, isDirectory, usesFileRoles } from '../support/realm-hooks.js'
import { messageOf, quote } from '../support/text.js'
import { hierarchyOf, type ModularRealmAuthorizer } from './authorizer-settings.js'
import type {
  AuthorizationInfo,
  GrantingRealm,
  Permission,
  PermissionResolver,
  RolePermissionResolver,
} from './contracts.js'
import { Grants, PermissionSet, type RealmGrants, rolesUnder } from './grants.js'
import type { RoleHierarchy } from './role-hierarchy.js'

export { ModularRealmAuthorizer } from './authorizer-settings.js'

/** Our own copy of a realm's AuthorizationInfo, so that it never changes once it is indexed. */
interface CopiedInfo {
  readonly roles: readonly string[]
  readonly permissions: readonly (string | Permission)[]
}

interface CachedInfo extends CopiedInfo {
  readonly principal: string
  /** How many of the permissions are objects. */
  readonly objects: number
  /** The digest of the role hierarchy whose lower roles' permissions it has. */
  readonly hierarchy?: string
}

interface Preindexed extends RealmGrants {
  setsFor(roles: readonly string[]): readonly PermissionSet[]
}

/** @internal Frozen answers whose realm indexed them at load. */
export const preindexed = new WeakMap<AuthorizationInfo, Preindexed>()

/** @internal */
export interface GrantSourceOptions {
  readonly authorizer: ModularRealmAuthorizer
  readonly cacheManager: CacheManager | undefined
  readonly timeoutMillis: number
  readonly log: Log
  /** Keeps applications apart in a cache that they share. */
  readonly application: string
  /** The roles of `[roles]`. */
  readonly fileRoles: ReadonlyMap<string, PermissionSet>
  /** Whether the realm's account of this name is still the one with this id. */
  hasId(account: { realm: string; principal: string; id: string }): Promise<boolean>
}

/** @internal The name that a login has is no longer its account's. */
export class AccountGone extends UnknownAccountError {}

/** @internal What a login brought with it, and the source of the realm that gave it. */
export type BroughtGrants = readonly [GrantSource, AuthorizationInfo]

/** @internal Loads what one realm gives a user, through its cache. */
export class GrantSource {
  readonly #realm: GrantingRealm
  readonly #timeoutMillis: number
  readonly #resolver: PermissionResolver | undefined
  readonly #roleResolver: RolePermissionResolver | undefined
  readonly #cache: RealmCache<CachedInfo> | undefined
  readonly #indexed = new WeakMap<object, RealmGrants>()
  readonly #label: string
  readonly #hasId: GrantSourceOptions['hasId']
  readonly #hierarchy: RoleHierarchy
  readonly #fileRoles: ReadonlyMap<string, PermissionSet> | undefined

  constructor(realm: GrantingRealm, options: GrantSourceOptions) {
    const { authorizer, cacheManager, timeoutMillis, log, application, fileRoles } = options
    this.#fileRoles = realm[isDirectory] ? undefined : fileRoles
    this.#realm = realm
    this.#hasId = options.hasId
    this.#hierarchy = hierarchyOf(authorizer)
    this.#label = `realm ${quote(realm.name)}`
    this.#timeoutMillis = timeoutMillis
    this.#resolver = realm.permissionResolver ?? authorizer.permissionResolver ?? undefined
    this.#roleResolver = realm.rolePermissionResolver ?? authorizer.rolePermissionResolver ?? undefined
    const manager = realm.cacheManager ?? cacheManager ?? realm[fallbackCache]
    if (manager && realm.cachingEnabled !== false && realm.authorizationCachingEnabled !== false) {
      const name = realm.authorizationCacheName ?? `${realm.name}.authorizationCache`
      const isUsable = (answer: CachedInfo) =>
        this.#indexed.has(answer) || (isWhole(answer) && answer.hierarchy === this.#hierarchy.digest)
      this.#cache = new RealmCache(manager, name, {
        realm: realm.name,
        application,
        log,
        timeoutMillis,
        isUsable,
        principalOf: (answer) => answer.principal,
      })
    }
  }

  static loadAll(
    sources: readonly GrantSource[],
    principals: Principals,
    brought?: readonly BroughtGrants[],
  ): Awaitable<Grants> {
    if (sources.length === 1 && !brought) return andThen((sources[0] as GrantSource).#load(principals), Grants.of)
    const loading = sources.map((source) => source.#load(principals))
    if (brought) for (const [source, grants] of brought) loading.push(source.#resolveBrought(grants))
    return andThen(allOf(loading), (loaded) => new Grants(loaded.filter((grants) => grants !== undefined)))
  }

  async forget(principal?: string): Promise<void> {
    await this.#cache?.forget(principal)
  }

  #load(all: Principals): Awaitable<RealmGrants | undefined> {
    const realm = this.#realm
    const principals = all.seenBy(realm.name) ?? (realm.authorizesAnyPrincipal === true ? all : undefined)
    if (!principals || !realm.getAuthorizationInfo) return undefined
    return attempt(
      () => (this.#cache ? this.#loadCached(this.#cache, principals) : this.#loadDirectly(principals)),
      this.#fail,
    )
  }

  #resolveBrought(grants: AuthorizationInfo): Awaitable<RealmGrants> {
    const resolving = () =>
      andThen(this.#copy(grants), ({ roles, permissions }) => {
        const under = rolesUnder(this.#hierarchy, roles)
        const fromFile = [...under.roles].flatMap((role) => this.#fileRoles?.get(role) ?? [])
        if (this.#resolver) {
          const answer = { roles, permissions: permissions.concat(fromFile.flatMap((set) => set.grants)) }
          return this.#index(answer, answer)
        }
        const resolved = { ...under, sets: [new PermissionSet(permissions), ...fromFile] }
        // A role resolver may answer otherwise next time.
        if (!this.#roleResolver && !(under.held && this.#realm.resolvePermissionsInRole))
          this.#indexed.set(grants, resolved)
        return resolved
      })
    return this.#indexed.get(grants) ?? attempt(resolving, this.#fail)
  }

  /** Not thrown, which would leave an earlier realm's promise without a handler. */
  readonly #fail = (cause: unknown) =>
    Promise.reject(
      cause instanceof AccountGone
        ? cause
        : new UnavailableError(`${this.#label} could not give roles: ${messageOf(cause)}`, { cause }),
    )

  #loadCached(cache: RealmCache<CachedInfo>, principals: Principals): Awaitable<RealmGrants> {
    // The realm sees who else vouches for the user, so its answer may depend on that.
    const alone = principals.entries.length === 1 && principals.entries[0]?.[0] === this.#realm.name
    const id = principals.idIn(this.#realm.name)
    const variant = (alone ? '' : JSON.stringify(principals.entries)) + (id === undefined ? '' : `#${id}`)
    const fetch = async (): Promise<CachedInfo> => {
      const answer = await this.#copy(await this.#ask(principals))
      const { digest } = this.#hierarchy
      return {
        ...answer,
        principal: principals.primary,
        objects: countObjects(answer),
        ...(digest && { hierarchy: digest }),
      }
    }
    return andThen(cache.read(principals.primary, variant, fetch), (answer) => this.#index(answer, answer))
  }

  #loadDirectly(principals: Principals): Awaitable<RealmGrants | undefined> {
    return andThen(this.#ask(principals), (info) => {
      // As a realm whose grants come with the token answers, on every request. A resolver is wanted for the checks.
      if (!info && !this.#resolver) return undefined
      const ready = info && preindexed.get(info)
      if (!ready || this.#roleResolver) return andThen(this.#copy(info), (answer) => this.#index(answer, answer))
      if (!this.#resolver) return this.#hierarchy.digest ? this.#withLowerRoles(ready) : ready
      return this.#indexed.get(ready) ?? andThen(this.#copy(info), (answer) => this.#index(answer, ready))
    })
  }

  /** Worked out once for each list of roles in the file, so that a request only looks it up. */
  #withLowerRoles(ready: Preindexed): RealmGrants {
    let grants = this.#indexed.get(ready)
    if (!grants) {
      const under = rolesUnder(this.#hierarchy, [...ready.roles])
      grants = under.held ? { ...under, sets: ready.setsFor([...under.roles]) } : ready
      this.#indexed.set(ready, grants)
    }
    return grants
  }

  #ask(principals: Principals): Awaitable<AuthorizationInfo | null | undefined> {
    const asking = withinTime(this.#realm.getAuthorizationInfo?.(principals), this.#timeoutMillis, 'it')
    const realm = this.#realm.name
    const id = principals.idIn(realm)
    if (id === undefined) return asking
    // Afterwards, so that the answer cannot be about a later account of the name.
    return andThen(asking, async (info) => {
      if (await this.#hasId({ realm, principal: principals.primary, id })) return info
      throw new AccountGone('the account of this login is gone')
    })
  }

  #copy(info: AuthorizationInfo | null | undefined): Awaitable<CopiedInfo> {
    const roles = listOf(info?.roles, 'roles')
    if (!roles.every((role) => typeof role === 'string')) throw new TypeError('every role must be text')
    const permissions = listOf(info?.permissions, 'permissions')
    const resolver = this.#roleResolver
    const realm = this.#realm
    const lower = resolver || realm.resolvePermissionsInRole ? this.#hierarchy.impliedBy(roles) : []
    if (!resolver && lower.length === 0) return { roles, permissions }
    // The realm's answer has the permissions of the roles that it named, but not of those below them.
    const resolving = allOf([
      ...(resolver ? [...roles, ...lower].map(async (role) => resolver.resolvePermissionsInRole(role)) : []),
      ...(realm === (resolver as unknown) ? [] : lower.map(async (role) => realm.resolvePermissionsInRole?.(role))),
    ])
    return andThen(
      withinTime(resolving, this.#timeoutMillis, resolver ? 'the rolePermissionResolver' : 'it'),
      (lists) => ({
        roles,
        permissions: permissions.concat(lists.flatMap((list) => listOf(list, "a role's permissions"))),
      }),
    )
  }

  #index(answer: CopiedInfo, key: object): RealmGrants {
    let grants = this.#indexed.get(key)
    if (!grants) {
      const resolver = this.#resolver
      const under = rolesUnder(this.#hierarchy, answer.roles)
      // Added after the cache, so that a reloaded file counts at once.
      const fileRoles = this.#realm[usesFileRoles] ? this.#fileRoles : undefined
      const fromFile = fileRoles ? [...under.roles].flatMap((role) => fileRoles.get(role) ?? []) : []
      const given = resolver ? answer.permissions.concat(fromFile.flatMap((set) => set.grants)) : answer.permissions
      const resolved = given.map((permission) =>
        resolver && typeof permission === 'string' ? resolver.resolvePermission(permission) : permission,
      )
      grants = { ...under, sets: [new PermissionSet(resolved), ...(resolver ? [] : fromFile)], resolver }
      this.#indexed.set(key, grants)
    }
    return grants
  }
}

/** Text is iterable too, and `permissions: 'doc:*'` read letter by letter would grant `*`. */
function listOf<T>(values: Iterable<T> | null | undefined, what: string): T[] {
  if (typeof values === 'string') throw new TypeError(`${what} must be a list, not text`)
  return [...(values ?? [])]
}

function countObjects({ permissions }: CopiedInfo): number {
  return permissions.filter((permission) => typeof (permission as Permission)?.implies === 'function').length
}

/** A cache that serialises strips permission objects of their `implies`. */
function isWhole(answer: CachedInfo): boolean {
  return Array.isArray(answer.roles) && Array.isArray(answer.permissions) && countObjects(answer) === answer.objects
}
