import { METHODS } from 'node:http'
import { Lifecycle } from '../config/lifecycle.js'
import { loadAlone } from '../inspect/check.js'
import { explain } from '../inspect/explain.js'
import { hasUnseenRealms } from '../inspect/grant-findings.js'
import { formatExplanation } from '../web/trace.js'
import { type ApplicationFlags, loadPlugins } from './load-plugins.js'
import { paint, print } from './output.js'

export interface ExplainFlags extends ApplicationFlags {
  user?: string
  scopes?: string[]
  factors?: string[]
  https?: boolean
  ip?: string
  json?: boolean
}

function readWords(words: readonly string[]): [file: string, method: string, path: string] {
  const [first = '', second = '', third = ''] = words
  if (words.length === 3) return [first, second, third]
  if (words.length === 2 && METHODS.includes(first.toUpperCase())) return ['shiro.ini', first, second]
  throw new TypeError('explain takes a method and a path, after the file if that is not shiro.ini: explain GET /admin')
}

export async function runExplain(words: readonly string[], flags: ExplainFlags): Promise<number> {
  const [file, method, path] = readWords(words)
  const loaded = loadAlone(file, flags.supplied, await loadPlugins(flags))
  const { manager, graph, site } = loaded
  const { user: principal, scopes, factors, https: secure, ip } = flags
  const request = { method: method.toUpperCase(), path, principal, scopes, factors, secure, ip }
  const unseen = hasUnseenRealms(loaded) || manager.realms.some((realm) => graph.isOpaque(realm, 'dataSource'))
  // Asking a SQL realm opens its pool, which must be closed again.
  const lifecycle = new Lifecycle()
  try {
    await lifecycle.start(unseen ? [] : graph.definitions.values(), file)
    const explanation = await explain(site, request, unseen)
    print(flags.json ? JSON.stringify(explanation, null, 2) : formatExplanation(request, explanation, paint))
    return 0
  } finally {
    await lifecycle.stop()
  }
}
