import { ConfigurationError } from '../errors.js'
import type { Plugin } from '../plugin/define-plugin.js'
import type { Host } from '../plugin/host.js'
import { passwordTexts } from '../plugin/password-texts.js'
import { stepTexts } from '../plugin/step-texts.js'
import { quote } from '../support/text.js'
import { FormAuthenticationFilter } from '../web/filters/form.js'
import { PassThruAuthenticationFilter } from '../web/filters/pass-thru.js'
import { collision, type Served } from '../web/pages/endpoints.js'
import { forbiddenTexts } from '../web/pages/forbidden-page.js'
import { loginTexts } from '../web/pages/login-page.js'
import { faultOfMessage } from '../web/pages/messages.js'
import { readTarget } from '../web/paths/target.js'
import type { Site } from '../web/site.js'
import { pathOf, segmentsOfPage } from '../web/urls.js'
import type { ObjectGraph } from './object-graph.js'
import type { Assembly } from './plugin-file.js'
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

/** Sees that the plug-ins' pages can be reached, and that their rules guard them. */
export function reviewPages({ graph, site }: Assembly, { belowLogin, served }: Host): void {
  const nameOf = (filter: object) => [...graph.definitions.values()].find(({ object }) => object === filter)?.name ?? ''
  const services = [...served].map(([filter, endpoints]) => ({ endpoints, filter, filterName: nameOf(filter) }))
  for (const { filter, filterName, endpoints } of services) {
    if (filterName === '' && site.index.rules.length > 0) {
      const problem = `the filter that a plug-in "serves" ${endpoints.url} with is not one of this file`
      throw new ConfigurationError(`${problem}. Take it from file.filtersInUse().`)
    }
    requireLast(site, filter)
  }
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

function requireLast(site: Site, filter: object): void {
  for (const { plan, place } of site.index.rules) {
    const [own, next] = plan.slice(plan.findIndex(({ source }) => source === filter))
    if (own?.source !== filter || !next) continue
    const reason = `${own.filter} answers the request itself, so ${next.filter} would never guard its pages. Put ${own.filter} last.`
    throw new ConfigurationError(reason, { line: place.line })
  }
}

/** The keys of every feature count, on or off, so that one translation serves any configuration. */
export function reviewMessages({ graph, manager: { pages } }: Assembly, plugins: readonly Plugin[]): void {
  const tables = [
    loginTexts,
    forbiddenTexts,
    stepTexts,
    passwordTexts,
    ...plugins.flatMap(({ messages = [] }) => messages),
  ]
  const defaults = new Map(tables.flatMap((table) => Object.entries(table.defaults)))
  for (const [key, text] of Object.entries(pages.messages)) {
    const fault = graph.isOpaque(pages.messages, key) ? undefined : faultOfMessage(key, text, defaults)
    const line = graph.lineOf(pages.messages, key) ?? graph.lineOf(pages, 'messages')
    if (fault) throw new ConfigurationError(fault, { line })
  }
}
