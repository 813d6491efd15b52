import type { Permission } from '../authz/contracts.js'

/** One list, or several arguments. */
export type Several<T> = readonly T[] | readonly [readonly T[] | ReadonlySet<T>]

type Kind = 'role' | 'permission'

const PLURAL_FORMS = { role: 'hasAllRoles, hasAnyRole or checkRoles', permission: 'isPermittedAll or checkPermissions' }

/** @internal A second argument would be ignored, and the check would pass without it. */
export function onlyOne(kind: Kind, value: unknown, others: readonly unknown[]): void {
  if (others.length > 0 || Array.isArray(value)) {
    throw new TypeError(`this check takes one ${kind}. For several, use ${PLURAL_FORMS[kind]}`)
  }
  if (typeof value === 'string') return
  if (kind === 'role') throw new TypeError('a role must be text')
  if (typeof (value as Permission | undefined)?.implies !== 'function') {
    throw new TypeError('a permission must be text or have implies()')
  }
}

/** @internal "All of none" would be true for everybody. */
export function listOf<T>(kind: Kind, given: Several<T>): T[] {
  const [first] = given
  const isList = given.length === 1 && (Array.isArray(first) || first instanceof Set)
  const values = [...((isList ? first : given) as Iterable<T>)]
  if (values.length === 0) throw new TypeError(`name at least one ${kind}`)
  for (const value of values) onlyOne(kind, value, [])
  return values
}
