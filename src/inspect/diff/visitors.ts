import { hierarchyOf } from '../../authz/authorizer-settings.js'
import { Grants, PermissionSet, type RealmGrants } from '../../authz/grants.js'
import { WildcardPermissionResolver } from '../../authz/wildcard-permission.js'
import type { Loaded } from '../../config/load.js'
import { isTransparentRealm, type TextConfigurationRealm } from '../../realms/text-realm.js'
import type { Grantee } from '../../web/filters/grant-checks.js'
import { hasUnseenRealms } from '../grant-findings.js'

/** What a file gives somebody. Those who are given the same share one. */
export interface Holdings {
  readonly grants: Grants
  readonly roles: readonly string[]
  readonly permissions: readonly string[]
  /** Equal for holdings that are the same, in any file. */
  readonly key: string
}

export interface Visitor extends Grantee {
  readonly holdings: Holdings
  /** A realm that cannot be seen may give more permissions. */
  readonly mayHoldMore: boolean
}

const NOTHING: Holdings = { grants: Grants.none, roles: [], permissions: [], key: '' }
const ANONYMOUS: Visitor = { principal: undefined, grants: Grants.none, holdings: NOTHING, mayHoldMore: false }

/** The users and roles of one file, and what it gives each. It asks no realm but those that the file itself fills. */
export class Population {
  /** Whether users, roles or permissions also come from somewhere else. */
  readonly isOpen: boolean
  /** Whether the application decides what a permission means, or which ones a role has. */
  readonly resolvesElsewhere: boolean
  readonly #loaded: Loaded
  readonly #realms: readonly TextConfigurationRealm[]
  readonly #holdings = new Map<string, Holdings>()

  constructor(loaded: Loaded) {
    const { manager, graph } = loaded
    this.#loaded = loaded
    this.#realms = manager.realms.filter(isTransparentRealm)
    // A file with no realm at all must get one from the application.
    this.isOpen =
      hasUnseenRealms(loaded) || !manager.realms.some(isTransparentRealm) || !manager.realms.every(isTransparentRealm)
    this.resolvesElsewhere =
      graph.isOpaque(manager, 'authorizer') ||
      [manager.authorizer, ...this.#realms].some(
        (owner) =>
          ['permissionResolver', 'rolePermissionResolver'].some((name) => graph.isOpaque(owner, name)) ||
          (owner.rolePermissionResolver && !isTransparentRealm(owner.rolePermissionResolver)),
      )
  }

  get users(): string[] {
    return this.#realms.flatMap(({ book }) => [...book.accounts.keys()])
  }

  get roles(): string[] {
    const named = this.#roleRealms.flatMap(({ book }) => [
      ...book.roles.keys(),
      ...[...book.accounts.values()].flatMap(({ roles }) => roles),
    ])
    return [...new Set([...named, ...hierarchyOf(this.#loaded.manager.authorizer).roles])]
  }

  get permissions(): string[] {
    return this.#roleRealms.flatMap(({ book }) => [...book.roles.values()].flatMap(({ grants }) => grants.map(String)))
  }

  /** Whether the file gives the role a permission. */
  definesRole(role: string): boolean {
    return this.#roleRealms.some(({ book }) => book.roles.get(role)?.grants.length)
  }

  /** `[roles]` also counts for the roles that a login brings, whether or not `iniRealm` is among the realms. */
  get #roleRealms(): TextConfigurationRealm[] {
    return [...new Set([...this.#realms, this.#loaded.graph.get('iniRealm')])].filter(isTransparentRealm)
  }

  /** `who` is as a change gives it. `somebody` is a name that no user has. `isListed`: one of the files has the account. */
  visitor(who: string, somebody: string, isListed = true): Visitor {
    if (who === 'anonymous') return ANONYMOUS
    if (who === 'user:*') return { ...ANONYMOUS, principal: somebody }
    const name = who.slice(who.indexOf(':') + 1)
    if (who.startsWith('role:')) {
      const holdings = this.#holdingsOf(this.#roleRealms.map((realm) => [realm, [name]]))
      return { principal: somebody, grants: holdings.grants, holdings, mayHoldMore: this.isOpen }
    }
    const accounts = this.#realms.filter(({ book }) => book.accounts.has(name))
    if (!isListed) return { ...ANONYMOUS, principal: name }
    if (!accounts.some(({ book }) => book.isOpen(name))) return ANONYMOUS
    const giving = accounts.filter(({ book, authorizesAnyPrincipal }) => book.isOpen(name) || authorizesAnyPrincipal)
    const holdings = this.#holdingsOf(giving.map((realm) => [realm, realm.book.accounts.get(name)?.roles ?? []]))
    return { principal: name, grants: holdings.grants, holdings, mayHoldMore: false }
  }

  #holdingsOf(held: readonly [TextConfigurationRealm, readonly string[]][]): Holdings {
    const name = JSON.stringify(held.map(([realm, roles]) => [realm.name, roles]))
    let holdings = this.#holdings.get(name)
    if (!holdings) {
      const given = held.map(([realm, roles]) => this.#grantsIn(realm, roles))
      const roles = [...new Set(given.flatMap((realm) => [...realm.roles]))]
      const permissions = [...new Set(given.flatMap(({ sets }) => sets.flatMap(({ grants }) => grants.map(String))))]
      const cased = given.some(({ resolver }) => resolver) ? ['case'] : []
      const key = [...cased, ...roles.toSorted(), '', ...permissions.toSorted()].join('\n')
      holdings = { grants: new Grants(given), roles, permissions, key }
      this.#holdings.set(name, holdings)
    }
    return holdings
  }

  #grantsIn(realm: TextConfigurationRealm, held: readonly string[]): RealmGrants {
    const { authorizer } = this.#loaded.manager
    const roles = [...held, ...hierarchyOf(authorizer).impliedBy(held)]
    const books = [realm, realm.rolePermissionResolver ?? authorizer.rolePermissionResolver].filter(isTransparentRealm)
    const sets = books.flatMap(({ book }) => roles.flatMap((role) => book.roles.get(role) ?? []))
    const resolver = realm.permissionResolver ?? authorizer.permissionResolver
    if (!(resolver instanceof WildcardPermissionResolver && resolver.caseSensitive))
      return { roles: new Set(roles), sets }
    const resolved = sets.flatMap(({ grants }) => grants.map((grant) => resolver.resolvePermission(String(grant))))
    return { roles: new Set(roles), sets: [new PermissionSet(resolved)], resolver }
  }
}
