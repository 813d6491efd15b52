import { UsernamePasswordToken } from '../authc/tokens.js'
import { ConfigurationError } from '../errors.js'
import { JdbcRealm } from '../realms/sql/jdbc-realm.js'
import { isDirectory } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import type { Assembly } from './plugin-file.js'
import { StandIn } from './stand-in.js'

/** With second factors. Otherwise `ANN` could log in to ann's account as a user who has none. */
export function reviewStoredNames({ graph, manager }: Assembly): void {
  const sample = new UsernamePasswordToken('name', 'password')
  for (const realm of manager.realms) {
    if (realm instanceof StandIn || realm.supports(sample) !== true || graph.isOpaque(realm, 'accountQuery')) continue
    if (realm.exactNames === true || realm.givesStoredName === true || realm[isDirectory]) continue
    const fix =
      realm instanceof JdbcRealm
        ? 'Set its accountQuery, or exactNames = true if the database compares names exactly'
        : 'Have it answer with the name as it is stored, and set its givesStoredName = true, or exactNames = true if it compares names exactly'
    throw new ConfigurationError(
      `realm ${quote(realm.name)} may take a name as it was typed, so another spelling would get round its second factor. ${fix}.`,
      { line: graph.definitions.get(realm.name)?.line ?? graph.lineOf(manager, 'factors') },
    )
  }
}
