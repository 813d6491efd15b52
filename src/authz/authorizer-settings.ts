import type { PermissionResolver, RolePermissionResolver } from './contracts.js'
import { RoleHierarchy } from './role-hierarchy.js'

/** @internal Not a member, which `[main]` could reach. */
export let hierarchyOf: (authorizer: ModularRealmAuthorizer) => RoleHierarchy

/** `securityManager.authorizer`: the role hierarchy, and resolvers for every realm that has none of its own. */
export class ModularRealmAuthorizer {
  permissionResolver: PermissionResolver | undefined
  rolePermissionResolver: RolePermissionResolver | undefined
  #roleHierarchy = ''
  #hierarchy = RoleHierarchy.none

  static {
    hierarchyOf = (authorizer) => (#hierarchy in authorizer ? authorizer.#hierarchy : RoleHierarchy.none)
  }

  /** As in `admin > editor > reader, admin > auditor`: a role has those below it, and their permissions. */
  get roleHierarchy(): string {
    return this.#roleHierarchy
  }

  set roleHierarchy(text: string) {
    this.#hierarchy = new RoleHierarchy(text)
    this.#roleHierarchy = text
  }
}
