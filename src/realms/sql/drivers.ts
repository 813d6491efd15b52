import { createRequire } from 'node:module'
import type { Dialect } from './database.js'

const require = createRequire(import.meta.url)

const PACKAGES: Record<Dialect, readonly [string, ...string[]]> = {
  postgresql: ['pg'],
  mysql: ['mysql2'],
  sqlite: ['libsql', 'better-sqlite3'],
}

/** The installed package for a database, found without running it. */
export function findDriver(dialect: Dialect): string {
  const packages = PACKAGES[dialect]
  const found = packages.find(isInstalled)
  if (found) return found
  throw new Error(
    `this data source needs ${packages.join(' or ')}, which is not installed. Run: npm install ${packages[0]}`,
  )
}

export function loadDriver<T>(dialect: Dialect): T {
  return require(findDriver(dialect))
}

function isInstalled(name: string): boolean {
  try {
    require.resolve(name)
    return true
  } catch {
    return false
  }
}
