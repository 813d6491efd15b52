import { ConfigurationError } from '../errors.js'
import { WAYS } from '../login/ways.js'
import { namePrefix } from '../support/realm-hooks.js'
import { didYouMean, quote } from '../support/text.js'
import { ViaFilter } from '../web/filters/via.js'
import type { Assembly } from './plugin-file.js'
import { StandIn } from './stand-in.js'

const NEVER_A_FIRST_STEP: readonly string[] = ['remember-me', 'run-as', 'authenticate']

/** A name that no login can have would refuse everybody in silence. */
export function reviewVia({ graph, manager, site }: Assembly, pluginWays: readonly string[]): void {
  const { realms } = manager
  const providers = realms.filter((realm) => realm instanceof StandIn || realm[namePrefix] !== undefined)
  const known = [
    ...WAYS.filter((way) => !NEVER_A_FIRST_STEP.includes(way)),
    'mail',
    'invitation',
    'api-key',
    ...pluginWays,
    ...providers.map(({ name }) => name),
  ]
  for (const { plan, place } of site.index.rules) {
    const names = plan.flatMap(({ source, args }) => (source instanceof ViaFilter ? args : []))
    const unknown = names.find((name) => !known.includes(name))
    // The application may supply a provider that the file does not name.
    if (unknown === undefined || (graph.lenient && !didYouMean(unknown, known))) continue
    const reason = `via takes ways in and the names of providers' realms, not ${quote(unknown)}.${didYouMean(unknown, known)}`
    throw new ConfigurationError(reason, { line: place.line })
  }
}
