import type { Permission, PermissionResolver } from './contracts.js'
import { isSimple, PermissionIndex } from './permission-index.js'
import { FilledPermission } from './permission-template.js'
import { WildcardPermission, WildcardPermissionResolver } from './wildcard-permission.js'

export type Required = string | Permission | FilledPermission

/** The permissions of one role, or of one account. */
export class PermissionSet {
  readonly #index = new PermissionIndex()
  /** An application's own kinds, which only their `implies` understands. */
  readonly #own: Permission[] = []

  constructor(
    readonly grants: readonly (string | Permission)[],
    /** The role that gives them, or the sets that they were merged from. */
    private readonly origin?: string | readonly PermissionSet[],
  ) {
    for (const grant of grants) {
      if (typeof grant === 'string' || isPlainWildcard(grant)) this.#index.add(grant)
      else if (typeof grant?.implies === 'function') this.#own.push(grant)
      else throw new TypeError('a granted permission must be text or have implies()')
    }
  }

  impliesSimple(permission: string): boolean {
    if (this.#index.impliesSimple(permission)) return true
    return this.#own.length > 0 && this.#findOwn(new WildcardPermission(permission)) !== undefined
  }

  find(required: Permission): Permission | undefined {
    return (required instanceof WildcardPermission ? this.#index.find(required) : undefined) ?? this.#findOwn(required)
  }

  roleThatGives(required: Permission): string | undefined {
    if (typeof this.origin !== 'object') return this.origin
    return this.origin.find((set) => set.find(required))?.roleThatGives(required)
  }

  #findOwn(required: Permission): Permission | undefined {
    return this.#own.find((grant) => {
      const answer: unknown = grant.implies(required)
      // A promise is no answer, and its rejection must not end the process.
      if (answer instanceof Promise) answer.catch(() => {})
      return answer === true
    })
  }
}

function isPlainWildcard(grant: Permission): grant is WildcardPermission {
  return grant instanceof WildcardPermission && grant.implies === WildcardPermission.prototype.implies
}

/** What one realm gives one user. */
export interface RealmGrants {
  readonly roles: ReadonlySet<string>
  readonly sets: readonly PermissionSet[]
  /** Reads the text of a check, if the realm has a resolver. */
  readonly resolver?: PermissionResolver | undefined
}

/** Everything that a user may do. */
export class Grants {
  static readonly none = new Grants([])
  readonly #realms: readonly RealmGrants[]
  /** Every set, when no realm has a resolver of its own. */
  readonly #plainSets: readonly PermissionSet[] | undefined

  constructor(realms: readonly RealmGrants[]) {
    this.#realms = realms
    const only = realms.length === 1 ? realms[0] : undefined
    if (realms.every((realm) => !realm.resolver)) this.#plainSets = only?.sets ?? realms.flatMap(({ sets }) => sets)
  }

  hasRole(role: string): boolean {
    for (const realm of this.#realms) if (realm.roles.has(role)) return true
    return false
  }

  permits(required: Required): boolean {
    const sets = this.#plainSets
    if (!sets || typeof required !== 'string' || !isSimple(required)) return this.grantFor(required) !== undefined
    for (let at = 0; at < sets.length; at++) if ((sets[at] as PermissionSet).impliesSimple(required)) return true
    return false
  }

  grantFor(required: Required): { grant: Permission; role(): string | undefined } | undefined {
    for (const { sets, resolver } of this.#realms) {
      const permission = resolve(required, resolver)
      if (!permission) continue
      for (const set of sets) {
        const grant = set.find(permission)
        if (grant) return { grant, role: () => set.roleThatGives(permission) }
      }
    }
    return undefined
  }
}

function resolve(required: Required, resolver: PermissionResolver | undefined): Permission | undefined {
  if (typeof required === 'string')
    return resolver ? resolver.resolvePermission(required) : new WildcardPermission(required)
  if (!(required instanceof FilledPermission)) return required
  if (!resolver) return WildcardPermission.ofParts(required, false)
  if (resolver.constructor === WildcardPermissionResolver) {
    return WildcardPermission.ofParts(required, (resolver as WildcardPermissionResolver).caseSensitive)
  }
  // An application's resolver takes text, in which a parameter could not stay literal.
  if (required.fragile) return undefined
  const resolved = resolver.resolvePermission(String(required))
  const unchanged = resolved.constructor === WildcardPermission && String(resolved) === String(required)
  return unchanged ? WildcardPermission.ofParts(required, (resolved as WildcardPermission).caseSensitive) : resolved
}
