import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { checkPlugins } from '../config/plugins.js'
import type { Plugin } from '../plugin/define-plugin.js'
import { isRecord } from '../support/json.js'
import { messageOf, quote } from '../support/text.js'

/** What a command that reads a file alone is told of the application. */
export interface ApplicationFlags {
  supplied?: string[]
  /** Paths of modules. */
  plugins?: string[]
}

/** Each module exports one plug-in, or a list of them, by default or as `plugins`. */
export async function loadPlugins({ plugins: paths = [] }: ApplicationFlags): Promise<Plugin[]> {
  const plugins: Plugin[] = []
  for (const path of paths) {
    const exported = await import(pathToFileURL(resolve(path)).href).catch((cause) => {
      throw new Error(`${quote(path)} could not be loaded: ${messageOf(cause)}`, { cause })
    })
    // TypeScript's CommonJS has `default` once more.
    const found = exported.plugins ?? exported.default?.default ?? exported.default
    if (!Array.isArray(found) && !(isRecord(found) && 'name' in found))
      throw new Error(
        `${quote(path)} exports no plug-in. Add "export default definePlugin(...)", or export a list as "plugins"`,
      )
    plugins.push(...([found].flat() as Plugin[]))
  }
  checkPlugins(plugins)
  return plugins
}
