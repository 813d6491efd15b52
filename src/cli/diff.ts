import { loadAlone } from '../inspect/check.js'
import type { Change } from '../inspect/diff/change.js'
import { diff } from '../inspect/diff/diff.js'
import { printable } from '../support/text.js'
import { type ApplicationFlags, loadPlugins } from './load-plugins.js'
import { paint, print } from './output.js'

export interface DiffFlags extends ApplicationFlags {
  json?: boolean
}

const STYLES = { gains: 'red', unknown: 'yellow', loses: 'green' } as const
const MOST_NAMES = 12

/** Exits with 0 if nobody's access changes, and 1 if somebody's does or may. */
export async function runDiff(before: string, after: string, flags: DiffFlags): Promise<number> {
  const { json, supplied } = flags
  const plugins = await loadPlugins(flags)
  const changes = diff(loadAlone(before, supplied, plugins), loadAlone(after, supplied, plugins))
  print(json ? JSON.stringify({ changes }, null, 2) : formatChanges(changes))
  return Math.min(changes.length, 1)
}

/** One line for each example, with everybody whom it concerns. What opens comes first. */
function formatChanges(changes: readonly Change[]): string {
  if (changes.length === 0) return paint('green', 'No change in who may do what.')
  const lines = Object.entries(STYLES).flatMap(([kind, style]) => {
    const byExample = new Map<string, string[]>()
    for (const { who, change, method, path, permission, reason } of changes) {
      if (change !== kind) continue
      const what = path === undefined ? permission && `permission ${permission}` : `${method} ${path}`
      const example = what && reason ? `${what} (${reason})` : (what ?? reason ?? '')
      if (!byExample.get(example)?.push(who)) byExample.set(example, [who])
    }
    return [...byExample].map(
      ([example, all]) => `${paint(style, kind.padEnd(7))}  ${printable(`${names(all)}  ${example}`)}`,
    )
  })
  return lines.join('\n')
}

function names(all: readonly string[]): string {
  const more = all.length > MOST_NAMES ? ` and ${all.length - MOST_NAMES} more` : ''
  return `${all.slice(0, MOST_NAMES).join(', ')}${more}:`
}
