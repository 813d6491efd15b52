import { SqlCredentialStore } from '../accounts/store/sql-credential-store.js'
import { ConfigurationError } from '../errors.js'
import { WAYS, type Way } from '../login/ways.js'
import { checkParts } from '../plugin/check-parts.js'
import type { Plugin } from '../plugin/define-plugin.js'
import { Host, type NamedParts } from '../plugin/host.js'
import { PluginSite } from '../plugin/site.js'
import type { Warning } from '../support/log.js'
import { useLog } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { type Assembly, configFileOf } from './plugin-file.js'
import { Provisions } from './plugin-provisions.js'
import { BUILT_IN_PLUGINS } from './plugins.js'
import { reviewMessages, reviewPages } from './review-pages.js'
import { reviewStoredNames } from './review-stored-names.js'
import { reviewVia } from './review-via.js'

/** Sets up the built-in plug-ins and the application's, joins their parts to the site, and sees that they can work. */
export function setUpPlugins(theirs: readonly Plugin[], assembly: Assembly): { host: Host; advice: Warning[] } {
  const { site, manager } = assembly
  const { secondFactors, accounts, log } = site.services
  const plugins = [...BUILT_IN_PLUGINS, ...theirs]
  const advice: Warning[] = []
  const pluginSite = new PluginSite(site)
  const provisions = new Provisions(assembly, pluginSite, configFileOf(assembly, advice))
  reviewMessages(assembly, plugins)
  const parts = plugins.flatMap((plugin): NamedParts[] => {
    const name = `the plug-in ${quote(plugin.name)}`
    // So an application's plug-in can never reach what the core keeps, or a built-in one of a later release.
    const prefix = `${theirs.includes(plugin) ? 'plugin:' : ''}${plugin.name}:`
    const given = [plugin.setup?.(provisions.setupFor(name, prefix)) ?? []].flat()
    for (const one of given) checkParts(one, name)
    return given.map((one) => ({ ...one, name: one.name ?? name }))
  })
  for (const one of parts) {
    for (const { factor } of one.secondSteps ?? []) secondFactors.add(factor)
    if (one.forget) accounts.onForget(async (account) => one.forget?.(account))
  }
  const host = new Host(site, pluginSite, parts, [...waysOf(BUILT_IN_PLUGINS), ...newWaysOf(theirs)])
  site.plugins = host
  if (secondFactors.areOn) reviewStoredNames(assembly)
  if (host.steps.all.length > 0 && manager.credentialStore instanceof SqlCredentialStore)
    manager.credentialStore[useLog](log)
  reviewVia(assembly, host.ways)
  reviewPages(assembly, host)
  return { host, advice }
}

const waysOf = (plugins: readonly Plugin[]) => plugins.flatMap(({ ways = [] }) => ways) as Way[]

/** A rule such as `via[passkey]` must mean what it says. */
function newWaysOf(plugins: readonly Plugin[]): Way[] {
  const taken = waysOf(plugins).find((way) => WAYS.some((own) => own === way))
  if (taken)
    throw new ConfigurationError(`a plug-in has the way ${quote(taken)}, which is built in. Choose another name.`)
  return waysOf(plugins)
}
