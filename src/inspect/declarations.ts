import { parameterNames } from '../authz/permission-template.js'
import { splitPermission } from '../authz/wildcard-permission.js'
import type { Loaded } from '../config/load.js'
import { DirectoryRealm } from '../realms/ldap/directory-realm.js'
import { HttpMethodPermissionFilter, restPermission } from '../web/filters/rest.js'
import { Judge } from './access/judge.js'
import { namesAskedFor } from './access/terms.js'
import { Population } from './diff/visitors.js'

const REST_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']

/** A `.d.ts` that fills `KnownRoles` and `KnownPermissions` with what a file grants or asks for. */
export function declarationsFor(loaded: Loaded): string {
  const population = new Population(loaded)
  const { steps } = new Judge(loaded.site)
  const resources = steps.flatMap(({ source, args }) => (source instanceof HttpMethodPermissionFilter ? args : []))
  const directories = loaded.manager.realms.flatMap((realm) =>
    realm instanceof DirectoryRealm ? realm.checkSettings() : [],
  )
  const roles = [
    ...loaded.host.parts.flatMap(({ roles = [] }) => roles),
    ...directories.flatMap(({ roleMap, permissions }) => [...(roleMap?.known ?? []), ...permissions.keys()]),
    ...population.roles,
    ...namesAskedFor(steps, 'role').filter((role) => parameterNames(role).length === 0),
  ]
  const permissions = [
    ...population.permissions,
    ...directories.flatMap(({ permissions }) => [...permissions.values()].flat()),
    ...namesAskedFor(steps, 'permission'),
    ...resources.flatMap((resource) => REST_METHODS.map((method) => restPermission(resource, method))),
  ]
  return [
    '// Written by `shiro types`. Add other names by extending these interfaces in a file of your own.',
    "import 'express-shiro'",
    '',
    "declare module 'express-shiro' {",
    ...membersOf('KnownRoles', roles),
    ...membersOf('KnownPermissions', keysOf(permissions)),
    '}',
  ].join('\n')
}

function membersOf(name: string, keys: readonly string[]): string[] {
  const literal = (key: string) =>
    JSON.stringify(key).replace(/[\u2028\u2029]/g, (end) => `\\u${end.charCodeAt(0).toString(16)}`)
  return [`  interface ${name} {`, ...[...new Set(keys)].sort().map((key) => `    ${literal(key)}: true`), '  }']
}

/** The first two parts of each. A `*` in the first would make every slip a permission, so it stands for the known ones. */
function keysOf(permissions: readonly string[]): string[] {
  const isOpen = (value: string) => value === '*' || parameterNames(value).length > 0
  const pairs = permissions.flatMap((text) => {
    const [domains = [], actions = ['*']] = splitPermission(text)
    // A number is one thing of many, as in `user:7:edit`.
    const named = actions.map((action) => (isOpen(action) || /^\d+$/.test(action) ? '*' : action))
    return domains.flatMap((domain) => named.map((action) => [domain, action] as const))
  })
  const known = pairs.filter(([domain]) => !isOpen(domain))
  const everywhere = new Set(pairs.flatMap(([domain, action]) => (isOpen(domain) && action !== '*' ? action : [])))
  const keys = [
    ...known.map((pair) => pair.join(':')),
    ...[...new Set(known.map(([domain]) => domain))].flatMap((domain) =>
      [...everywhere].map((action) => `${domain}:${action}`),
    ),
  ]
  // Case is ignored, so the file's spelling and the plain one are both right.
  return keys.flatMap((key) => [key, key.toLowerCase()])
}
