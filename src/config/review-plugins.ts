import type { Plugin } from '../plugin/define-plugin.js'
import type { Host } from '../plugin/host.js'
import { quote } from '../support/text.js'
import { entryNamed } from './class-table.js'
import { LATER_FILTERS } from './classes/later-filters.js'
import { type Assembly, enabledSteps } from './plugin-file.js'

/** It is no error, since a later release may bring a built-in of a name that a plug-in has. */
export function warnOfReplaced({ warn }: Assembly, plugins: readonly Plugin[]): void {
  for (const { name, filters = {}, classes = [] } of plugins) {
    const replaced = [
      ...Object.keys(filters).flatMap((one) => (Object.hasOwn(LATER_FILTERS, one) ? `filter ${quote(one)}` : [])),
      ...classes.flatMap(({ names }) => names).flatMap((one) => (entryNamed(one) ? `class ${quote(one)}` : [])),
    ]
    for (const what of replaced) {
      const problem = `the plug-in ${quote(name)} replaces the built-in ${what}`
      warn('built-in-replaced', `${problem}. If that is not meant, give the plug-in's another name.`, undefined)
    }
  }
}

/** Warns of filters that have no endpoints to serve, and of endpoints that no filter serves. */
export function warnOfUnserved({ site, warn }: Assembly, { served, parts, accountUrl }: Host): void {
  const seen = new Set<object>(served.keys())
  for (const { filter, check, rule } of enabledSteps(site)) {
    if (!check?.servesEndpointsOf || seen.has(check.servesEndpointsOf)) continue
    seen.add(check.servesEndpointsOf)
    const problem = `the filter ${quote(filter)} uses serveEndpoints(), but no plug-in has it in "serves"`
    warn('nothing-served', `${problem}. Give it there, as file.filtersInUse() finds it.`, rule?.line)
  }
  // A file without rules serves a script.
  if (accountUrl !== undefined || site.index.rules.length === 0) return
  for (const { name, line, accountEndpoints, secondSteps } of parts) {
    // Those of a second step have a warning of their own.
    if (!accountEndpoints?.length || secondSteps?.length) continue
    const problem = `${name} has endpoints below the account page, but no rule runs account`
    warn('no-account-page', `${problem}. Add "/account/** = authc, account".`, line)
  }
}
