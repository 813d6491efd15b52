import type { Dialect } from './database.js'

/** Whose Java driver a setting was written for. MySQL's and MariaDB's differ in their TLS defaults. */
export type Vendor = 'postgresql' | 'mysql' | 'mariadb' | 'sqlite'

const OTHER_DATABASES: Readonly<Record<string, string>> = {
  h2: 'H2',
  hsqldb: 'HSQLDB',
  derby: 'Derby',
  oracle: 'Oracle',
  sqlserver: 'SQL Server',
  jtds: 'SQL Server',
  db2: 'Db2',
}

export function dialectOf(vendor: Vendor): Dialect {
  return vendor === 'mariadb' ? 'mysql' : vendor
}

/** From a URL's scheme, or the name of a Java driver or data source class. */
export function vendorNamedIn(name: string): Vendor {
  const words = name.toLowerCase().split('.')
  if (words.includes('postgres')) return 'postgresql'
  const vendor = (['postgresql', 'mariadb', 'mysql', 'sqlite'] as const).find((known) => words.includes(known))
  if (vendor) return vendor
  const other = Object.entries(OTHER_DATABASES).find(([word]) => words.includes(word))
  throw unreachable(other?.[1] ?? 'this database')
}

export function unreachable(database: string): Error {
  return new Error(
    `JdbcRealm cannot reach ${database}. Move the tables to PostgreSQL, MySQL, MariaDB or SQLite ` +
      '(jdbc:sqlite:users.db needs no server), or read them in a realm of your own that extends AuthorizingRealm.',
  )
}
