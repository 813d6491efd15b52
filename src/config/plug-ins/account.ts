import { ConfigurationError } from '../../errors.js'
import { AccountFilter } from '../../plugins/account/account-filter.js'
import { AccountPage } from '../../plugins/account/account-page.js'
import { requireHashingMatcher } from '../../plugins/account/setup.js'
import { factorsPartOf } from '../../plugins/factors/account-part.js'
import { Endpoints } from '../../web/pages/index.js'
import { pathBelow } from '../../web/urls.js'
import type { PlugInFactory } from './context.js'

/** On once a rule runs the filter. */
export const accountPage: PlugInFactory = ({ graph, manager, site }) => {
  const steps = [...site.globalSteps, ...site.index.rules.flatMap((rule) => rule.steps)]
  const [step, ...others] = steps.filter(({ source }) => source instanceof AccountFilter && source.enabled !== false)
  if (!step) return undefined
  const filter = step.source as AccountFilter
  const second = others.find(({ source }) => source !== filter)
  if (second) {
    const reason = `${step.filter} and ${second.filter} are both account filters, and there is one account page. Keep one.`
    throw new ConfigurationError(reason, { line: second.rule?.line })
  }
  for (const { plan, place } of site.index.rules) {
    const [own, next] = plan.slice(plan.findIndex(({ source }) => source === filter))
    if (own?.source !== filter || !next) continue
    const reason = `${own.filter} answers the request itself, so ${next.filter} would never guard its pages. Put ${own.filter} last.`
    throw new ConfigurationError(reason, { line: place.line })
  }
  const url = pathBelow(filter.url, '')
  const owner = { name: 'the account page', line: graph.lineOf(filter, 'url') ?? step.rule?.line }
  const writers = manager.realms.filter((realm) => realm.setCredentials)
  for (const realm of writers) requireHashingMatcher(graph, realm)
  const page = new AccountPage(url, factorsPartOf(site, url), writers.length > 0)
  const endpoints = new Endpoints(url).add(page.endpoints, owner)
  return { ...owner, serves: [{ endpoints, filter, filterName: step.filter }] }
}
