import type { AuthorizingRealm, Realm } from './authorizing-realm.js'
import { DefinedRealm } from './defined/defined-realm.js'
import { checkDefinition, type RealmDefinition } from './defined/definition.js'

/**
 * Makes a realm of the application's own functions, for the option `objects`.
 *
 * @example
 * const users = defineRealm({
 *   find: (name) => db.accountByName(name),
 *   get: (principal) => db.accountById(principal),
 * })
 * app.use(shiro({ file: 'shiro.ini', objects: { users } }))
 */
export function defineRealm(definition: RealmDefinition): AuthorizingRealm & Realm {
  return new DefinedRealm(checkDefinition(definition))
}
