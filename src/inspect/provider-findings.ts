import type { Loaded } from '../config/load.js'
import { ClaimsRealm } from '../plugins/providers/claims-realm.js'
import type { Warning } from '../support/log.js'
import { SHORTEST_SECRET } from './secret-findings.js'

/** The provider chose it, so it is no matter for every start-up. */
export function shortClientSecrets({ graph, manager }: Loaded): Warning[] {
  return manager.realms
    .filter((realm) => realm instanceof ClaimsRealm && Reflect.get(realm, 'clientSecret')?.length < SHORTEST_SECRET)
    .map((realm) => ({
      code: 'short-secret',
      message: `${realm.name}.clientSecret is short (under ${SHORTEST_SECRET} characters), so it can be guessed. Have the provider make a new one.`,
      line: graph.lineOf(realm, 'clientSecret'),
    }))
}
