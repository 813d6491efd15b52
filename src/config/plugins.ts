import { ConfigurationError } from '../errors.js'
import { definePlugin, type Plugin } from '../plugin/define-plugin.js'
import { accountPlugin } from '../plugins/account/index.js'
import { factorsPlugin } from '../plugins/factors/index.js'
import { providersPlugin } from '../plugins/providers/index.js'
import { quote } from '../support/text.js'

/** In the order of their parts on the login page. */
export const BUILT_IN_PLUGINS: readonly Plugin[] = [providersPlugin, factorsPlugin, accountPlugin]

/** For the option `plugins`. */
export function checkPlugins(plugins: readonly Plugin[]): void {
  if (!Array.isArray(plugins)) throw new ConfigurationError('"plugins" is a list of what definePlugin() gives.')
  for (const plugin of plugins) definePlugin(plugin)
  const claims = plugins.flatMap(({ name, classes = [], filters = {} }: Plugin) => [
    `the name ${quote(name)}`,
    ...classes.flatMap(({ names }) => names.map((one) => `the class ${quote(one)}`)),
    ...Object.keys(filters).map((one) => `the filter ${quote(one)}`),
  ])
  const repeated = claims.find((claim, at) => claims.indexOf(claim) < at)
  if (repeated) throw new ConfigurationError(`two plug-ins have ${repeated}. Keep one.`)
}
