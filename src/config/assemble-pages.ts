import { ConfigurationError } from '../errors.js'
import type { SecurityManager } from '../subject/security-manager.js'
import type { Warn } from '../support/log.js'
import { quote } from '../support/text.js'
import { FormAuthenticationFilter } from '../web/filters/form.js'
import { PassThruAuthenticationFilter } from '../web/filters/pass-thru.js'
import { collision, type Served } from '../web/pages/endpoints.js'
import { faultOfMessage, pageSettingsOf } from '../web/pages/messages.js'
import { installPlugIns } from '../web/pages/plug-in.js'
import { readTarget } from '../web/paths/target.js'
import type { Site } from '../web/site.js'
import { pathOf, segmentsOfPage } from '../web/urls.js'
import type { ObjectGraph } from './object-graph.js'
import { PLUG_INS } from './plug-ins.js'
import { StandIn } from './stand-in.js'

/** A path that works only if a rule runs its filter there. */
interface Need extends Pick<Served, 'url' | 'owner'> {
  readonly methods: readonly string[]
  readonly filterName: string
  /** The pattern to suggest. */
  readonly pattern: string
  isServedBy(filter: object): boolean
}

const takesLogins = (filter: object) =>
  filter instanceof FormAuthenticationFilter || filter instanceof PassThruAuthenticationFilter

/** Makes the plug-ins that the file asks for, and sees that their pages can be reached. */
export function assemblePages(graph: ObjectGraph, site: Site, warn: Warn): void {
  const manager = site.services.manager
  checkMessages(graph, manager)
  const named = graph.get('authc')
  const authc = named instanceof FormAuthenticationFilter ? named : undefined
  const list = PLUG_INS.flatMap((make) => make({ graph, manager, authc, site, warn }) ?? [])
  const { belowLogin, services } = installPlugIns(site, list)
  const needs = [
    ...[{ endpoints: belowLogin, filterName: 'authc', filter: undefined }, ...services].flatMap(
      ({ endpoints, filter, filterName }) =>
        endpoints.all.map((served) => ({
          ...served,
          methods: served.endpoints.map(({ method }) => method),
          filterName,
          pattern: `${pathOf(endpoints.url).replace(/\/$/, '')}/**`,
          isServedBy: filter ? (other: object) => other === filter : takesLogins,
        })),
    ),
    ...processingUrls(graph),
  ]
  const taken = new Map<string, Need>()
  for (const need of needs) {
    const path = segmentsOfPage(need.url).join('/')
    const earlier = taken.get(path)
    if (earlier) throw collision(need.url, earlier.owner, need.owner)
    taken.set(path, need)
    // A file without rules serves a script.
    if (site.index.rules.length > 0) for (const method of need.methods) requireRule(site, need, method)
  }
}

function processingUrls(graph: ObjectGraph): Need[] {
  return [...graph.definitions.values()].flatMap(({ name, object }) => {
    if (!(object instanceof FormAuthenticationFilter) || !object.loginProcessingUrl) return []
    const url = pathOf(object.loginProcessingUrl)
    const owner = { name: `${name}.loginProcessingUrl`, line: graph.lineOf(object, 'loginProcessingUrl') }
    return { url, owner, methods: ['POST'], filterName: name, pattern: url, isServedBy: (other) => other === object }
  })
}

function requireRule(site: Site, { url, owner, filterName, pattern, isServedBy }: Need, method: string): void {
  const target = readTarget(url.replace(/[^!-~]+/g, encodeURIComponent))
  for (const { rule } of site.index.matches(method, target, false)) {
    const steps = (rule?.plan ?? site.globalSteps).filter(({ source }) => source.enabled !== false)
    if (steps.some(({ source }) => source instanceof StandIn || isServedBy(source))) continue
    const chain = filterName === 'authc' || pattern === url ? filterName : `authc, ${filterName}`
    const where = rule ? ` above ${quote(rule.place.pattern)}` : ''
    throw new ConfigurationError(
      `${owner.name} needs ${method} ${url}, but no rule runs ${filterName} there. Add the rule "${pattern} = ${chain}"${where}.`,
      { line: rule?.place.line ?? owner.line },
    )
  }
}

function checkMessages(graph: ObjectGraph, manager: SecurityManager): void {
  const pages = pageSettingsOf(manager)
  for (const [key, text] of Object.entries(pages.messages)) {
    const fault = graph.isOpaque(pages.messages, key) ? undefined : faultOfMessage(key, text)
    const line = graph.lineOf(pages.messages, key) ?? graph.lineOf(pages, 'messages')
    if (fault) throw new ConfigurationError(fault, { line })
  }
}
