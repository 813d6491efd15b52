import type { AuthorizationInfo, Permission } from '../authz/contracts.js'
import { FilledPermission } from '../authz/permission-template.js'

/** A tagged permission keeps its parts, because its text would be read with wildcards in it. */
export type StoredPermission =
  | string
  | { readonly parts: readonly (readonly string[])[]; readonly literals: readonly number[]; readonly fragile: boolean }

interface StoredRights {
  readonly roles?: readonly string[] | undefined
  readonly permissions?: readonly StoredPermission[] | undefined
}

/** A login's own grants, as JSON can hold them. */
export interface StoredGrants extends StoredRights {
  readonly scopes?: readonly string[] | undefined
}

export interface StoredLimit extends StoredRights {
  readonly membership?: string | undefined
}

/** @internal Nothing for one that lacks a value, and so grants nothing. */
export function storedPermission(permission: string | FilledPermission): StoredPermission[] {
  if (typeof permission === 'string') return [permission]
  const { parts, literals, fragile, incomplete } = permission
  return incomplete ? [] : [{ parts, literals: [...literals], fragile }]
}

export function permissionsIn({ permissions = [] }: StoredRights): (string | Permission)[] {
  return permissions.map((one) =>
    typeof one === 'string' ? one : new FilledPermission(one.parts, new Set(one.literals), one.fragile),
  )
}

const hasOnlyText = (rights: StoredRights): rights is StoredRights & { permissions?: readonly string[] } =>
  rights.permissions?.every((one) => typeof one === 'string') !== false

/** The same object where that will do, since what is worked out from it is kept under it. */
export function rightsIn(rights: StoredRights): AuthorizationInfo {
  return hasOnlyText(rights) ? rights : { roles: (rights as StoredRights).roles, permissions: permissionsIn(rights) }
}
