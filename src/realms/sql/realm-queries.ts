import { byColumn, byFoldedName, byPrincipal } from './by-principal.js'
import { databaseOf } from './clients.js'
import type { SaltEncoding } from './columns.js'
import type { Table } from './database.js'
import { Query } from './query.js'
import type { QueryName } from './query-shapes.js'

export const SALT_STYLES = ['NO_SALT', 'COLUMN', 'EXTERNAL'] as const
export const SALT_ENCODINGS = ['base64', 'hex', 'text'] as const

export const PASSWORD_QUERY = 'select password from users where username = ?'
export const PERMISSIONS_QUERY = 'select permission from roles_permissions where role_name = ?'
const SALTED_PASSWORD_QUERY = 'select password, password_salt from users where username = ?'

/** The realm's public fields, which may change at any time. */
export interface RealmSettings extends Readonly<Record<QueryName, string | undefined>> {
  readonly dataSource: object | undefined
  readonly attributeNames: readonly string[]
  readonly passwordOptional: boolean
  readonly permissionsLookupEnabled: boolean
  readonly saltStyle: (typeof SALT_STYLES)[number]
  readonly saltEncoding: SaltEncoding
  readonly queryTimeoutMillis: number
}

export type AccountColumns = Record<'idColumn' | 'displayNameColumn', string | undefined>

/** A realm's queries. Each is compiled once, and again only if a setting has changed since. */
export class RealmQueries {
  readonly #compiled = new Map<QueryName, Query>()
  readonly #turned = new WeakMap<Query, Query | undefined>()

  constructor(
    readonly settings: RealmSettings,
    readonly columns: Readonly<AccountColumns>,
  ) {}

  select(name: QueryName, value: string): Promise<Table> {
    return this.get(name).select(value, this.settings.queryTimeoutMillis)
  }

  get(name: QueryName): Query {
    const { saltStyle, saltEncoding, dataSource, [name]: given = '' } = this.settings
    // Code can assign what [main] would refuse, and a misspelt style would pass for NO_SALT.
    if (!SALT_STYLES.includes(saltStyle)) throw new Error(`saltStyle must be one of ${SALT_STYLES.join(', ')}.`)
    if (!SALT_ENCODINGS.includes(saltEncoding)) {
      throw new Error(`saltEncoding must be one of ${SALT_ENCODINGS.join(', ')}.`)
    }
    const database = databaseOf(dataSource)
    const salted = name === 'authenticationQuery' && saltStyle === 'COLUMN' && given === PASSWORD_QUERY
    const sql = salted ? SALTED_PASSWORD_QUERY : given
    let query = this.#compiled.get(name)
    if (!query?.isFor(sql, database)) {
      query = new Query(name, sql, database)
      this.#compiled.set(name, query)
    }
    return query
  }

  /** `accountQuery`, made to take the stored name, if it can be. */
  accountByPrincipal(): Query | undefined {
    return this.#rewritten('accountQuery', byPrincipal)
  }

  /** `authenticationQuery`, made to take a folded name, if it can be. */
  passwordByFoldedName(): Query | undefined {
    return this.#rewritten('authenticationQuery', byFoldedName)
  }

  /** `emailQuery`, made to take the stored name, if it can be. `nameColumn` is what its first column is called. */
  emailByPrincipal(nameColumn: string): Query | undefined {
    return this.#rewritten('emailQuery', (sql, dialect) => byColumn(sql, dialect, nameColumn))
  }

  #rewritten(name: QueryName, rewrite: typeof byPrincipal): Query | undefined {
    const written = this.get(name)
    if (!this.#turned.has(written)) {
      const database = databaseOf(this.settings.dataSource)
      const sql = rewrite(this.settings[name] ?? '', database.dialect)
      this.#turned.set(written, sql === undefined ? undefined : new Query(name, sql, database))
    }
    return this.#turned.get(written)
  }
}
