import { SqlCredentialStore } from '../accounts/store/sql-credential-store.js'
import { ConfigurationError } from '../errors.js'
import { WAYS, type Way } from '../login/ways.js'
import type { Plugin } from '../plugin/define-plugin.js'
import { Host } from '../plugin/host.js'
import { PluginSite } from '../plugin/site.js'
import type { Warning } from '../support/log.js'
import { useLog } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { type Assembly, configFileOf } from './plugin-file.js'
import { Provisions } from './plugin-provisions.js'
import { BUILT_IN_PLUGINS } from './plugins.js'
import { reviewMessages, reviewPages } from './review-pages.js'
import { warnOfReplaced, warnOfUnserved } from './review-plugins.js'
import { reviewStoredNames } from './review-stored-names.js'
import { reviewVia } from './review-via.js'

/** Sets up the built-in plug-ins and the application's, joins their parts to the site, and sees that they can work. */
export function setUpPlugins(theirs: readonly Plugin[], assembly: Assembly): { host: Host; advice: Warning[] } {
  const { site, manager } = assembly
  const { secondFactors, accounts, log } = site.services
  const advice: Warning[] = []
  const pluginSite = new PluginSite(site)
  const provisions = new Provisions(assembly, pluginSite, configFileOf(assembly, advice))
  reviewMessages(assembly, [...BUILT_IN_PLUGINS, ...theirs])
  warnOfReplaced(assembly, theirs)
  const parts = [
    ...BUILT_IN_PLUGINS.flatMap((plugin) => provisions.setUp(plugin, true)),
    ...theirs.flatMap((plugin) => provisions.setUp(plugin, false)),
  ]
  provisions.refuseIdleMailer()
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
  warnOfUnserved(assembly, host)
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
