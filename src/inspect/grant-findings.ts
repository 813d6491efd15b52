import { hierarchyOf } from '../authz/authorizer-settings.js'
import { Grants, PermissionSet } from '../authz/grants.js'
import { parameterNames } from '../authz/permission-template.js'
import type { Loaded } from '../config/load.js'
import { StandIn } from '../config/stand-in.js'
import type { AccountBook } from '../realms/account-book.js'
import { isTransparentRealm } from '../realms/text-realm.js'
import type { Warning } from '../support/log.js'
import { didYouMean, quote } from '../support/text.js'
import { AnyPermissionFilter, PermissionsAuthorizationFilter } from '../web/filters/perms.js'
import { HttpMethodPermissionFilter, restPermission } from '../web/filters/rest.js'
import { AnyRoleFilter, RolesAuthorizationFilter } from '../web/filters/roles.js'
import { UserFilter } from '../web/filters/user.js'
import type { Step } from '../web/rules/chain.js'

const COMMON_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']
/** Looking for the nearest name takes time in the number of names. */
export const MOST_HINTS = 20

/** Whether the application may add a realm or a resolver that the file does not show. */
export function hasUnseenRealms({ graph, manager }: Loaded): boolean {
  if (
    ['realm', 'realms', 'authorizer'].some((name) => graph.isOpaque(manager, name)) ||
    graph.isOpaque(manager.authorizer)
  )
    return true
  if (
    manager.realms.some(
      (realm) => graph.isOpaque(realm, 'permissionResolver') || graph.isOpaque(realm, 'rolePermissionResolver'),
    )
  )
    return true
  if (graph.wasAssigned(manager, 'realms') || graph.wasAssigned(manager, 'realm')) return false
  const mayBeRealm = (name: string) => !graph.used.has(name) || /realm/i.test(name)
  return [...graph.definitions.values()].some(({ name, object }) => object instanceof StandIn && mayBeRealm(name))
}

/** The accounts and roles of each realm. Nothing unless the file shows all that there is. */
export function booksOfEveryRealm(loaded: Loaded): AccountBook[] | undefined {
  const { realms } = loaded.manager
  const books = realms.flatMap((realm) => (isTransparentRealm(realm) ? realm.book : []))
  return books.length === 0 || books.length < realms.length || hasUnseenRealms(loaded) ? undefined : books
}

/** Roles, permissions and users that a rule asks for and nobody has. Known only when every realm is in the file. */
export function grantFindings(loaded: Loaded): Warning[] {
  const { manager, site } = loaded
  const books = booksOfEveryRealm(loaded)
  if (!books) return []
  const hierarchy = hierarchyOf(manager.authorizer)
  const listsOf = ({ accounts }: AccountBook) =>
    [...new Set(Array.from(accounts.values(), ({ roles }) => roles))].map((held) =>
      held.concat(hierarchy.impliedBy(held)),
    )
  const listsByRealm = books.map(listsOf)
  const heldRoles = listsByRealm.map((lists) => new Set(lists.flat()))
  const roles = new Set(heldRoles.flatMap((held) => [...held]))
  const resolves = [manager.authorizer, ...manager.realms].some(
    (owner) => owner.permissionResolver || owner.rolePermissionResolver,
  )
  let everybody: Grants | undefined
  const isGranted = (permission: string) => {
    const all = () =>
      books.flatMap((book, at) => [...(heldRoles[at] ?? [])].flatMap((role) => book.roles.get(role)?.grants ?? []))
    everybody ??= new Grants([{ roles, sets: [new PermissionSet(all())] }])
    return everybody.permits(permission)
  }

  const roleLists = listsByRealm[0] ?? []
  const nobodyHasAll = (wanted: readonly string[]) =>
    wanted.length > 1 &&
    wanted.every((role) => roles.has(role)) &&
    !roleLists.some((held) => wanted.every((role) => held.includes(role)))

  // A file with roles and no users is what a realm of defineRealm() needs, and `check` cannot see that realm.
  const mayLackRealm = loaded.graph.lenient && books.every(({ accounts }) => accounts.size === 0)
  const advice = mayLackRealm ? ' If the application supplies the realm, name it with --supplied.' : ''
  const findings: Warning[] = []
  const hints = new Map<string, string>()
  const problemWith = (
    { source }: Step,
    arg: string,
    methods: Iterable<string>,
  ): [code: string, message: string] | undefined => {
    if (source instanceof RolesAuthorizationFilter || source instanceof AnyRoleFilter) {
      if (roles.has(arg)) return undefined
      if (!hints.has(arg) && hints.size < MOST_HINTS) hints.set(arg, didYouMean(arg, roles))
      const hint = hints.get(arg)
      return ['unknown-role', `no user has the role ${quote(arg)}.${hint || ' Give it to one in [users].'}`]
    }
    if (source instanceof UserFilter) {
      return books.some((book) => book.accounts.has(arg))
        ? undefined
        : ['unknown-user', `there is no user ${quote(arg)} in [users].`]
    }
    const isPerms = source instanceof PermissionsAuthorizationFilter || source instanceof AnyPermissionFilter
    const wanted =
      source instanceof HttpMethodPermissionFilter
        ? [...methods].map((method) => restPermission(arg, method))
        : isPerms
          ? [arg]
          : []
    if (resolves || wanted.length === 0 || wanted.some(isGranted)) return undefined
    const what = isPerms ? `the permission ${quote(arg)}` : `any permission on ${quote(arg)} that this rule asks for`
    return ['unknown-permission', `no user has ${what}. Grant it in [roles], to a role that a user has.`]
  }
  for (const { steps, methods, place } of site.index.rules) {
    for (const step of steps.filter(({ source, check }) => check && source.enabled !== false)) {
      for (const arg of step.args.filter((text) => parameterNames(text).length === 0)) {
        const [code, message] = problemWith(step, arg, methods ?? COMMON_METHODS) ?? []
        if (code && message) findings.push({ code, message: message + advice, line: place.line })
      }
      if (step.source instanceof RolesAuthorizationFilter && books.length === 1 && nobodyHasAll(step.args)) {
        const message = `no user has all of the roles ${quote(step.args.join(', '))}. For any one of them, write anyRole[...].`
        findings.push({ code: 'unknown-role', message, line: place.line })
      }
    }
  }
  return findings
}
