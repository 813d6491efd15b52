import { UnavailableError } from '../../errors.js'
import type { Dialect, Queries, Value } from '../../realms/sql/database.js'
import { isDuplicate, isMissingTable } from '../../realms/sql/failures.js'
import { scanSql } from '../../realms/sql/placeholders.js'
import { LONGEST_KEY_BYTES } from './entry-limits.js'

const MOST_ROUNDS = 20
const LIVE = 'entry_key = ? and expires_at > ?'

/** Keys and values are bytes, so that no collation or character set takes one for another. */
function definitionOf(table: string, dialect: Dialect): string[] {
  const create = (key: string, value: string, more = '') =>
    `create table if not exists ${table} (entry_key ${key} not null primary key, entry_value ${value} not null, expires_at bigint not null${more})`
  if (dialect === 'mysql') {
    return [
      `${create(`varbinary(${LONGEST_KEY_BYTES})`, 'mediumblob', ', index (expires_at)')} engine = InnoDB row_format = dynamic`,
    ]
  }
  const binary = dialect === 'sqlite' ? 'blob' : 'bytea'
  return [create(binary, binary), `create index if not exists ${table}_expiry on ${table} (expires_at)`]
}

/** The store's statements, on one connection. Each changes one row atomically, so none needs a transaction. */
export class CredentialTable {
  constructor(
    private readonly queries: Queries,
    private readonly dialect: Dialect,
    private readonly table: string,
  ) {}

  /** It looks first, since the database's user may have a table and no right to make one. Says whether it was missing. */
  async makeIfMissing(): Promise<boolean> {
    if (await this.#exists()) return false
    for (const sql of definitionOf(this.table, this.dialect)) {
      try {
        await this.queries.update(sql, [])
      } catch (error) {
        // On PostgreSQL, "if not exists" fails when another process is making it at that moment.
        if (!(await this.#exists())) throw error
      }
    }
    return true
  }

  async read(key: string): Promise<string | undefined> {
    const sql = this.#compile(`select entry_value from ${this.table} where ${LIVE}`)
    const { rows } = await this.queries.select(sql, [bytes(key), now()])
    return rows[0] && Buffer.from(rows[0][0] as Uint8Array).toString()
  }

  async add(key: string, value: string, expiry: number): Promise<boolean> {
    const entry = [bytes(value), `${expiry}`, bytes(key)]
    const overExpired = `update ${this.table} set entry_value = ?, expires_at = ? where entry_key = ? and expires_at <= ?`
    // The row that was in the way may be deleted or swept between two of these.
    for (let round = 0; round < MOST_ROUNDS; round++) {
      if ((await this.#insert(entry)) || (await this.#changes(overExpired, [...entry, now()]))) return true
      if ((await this.read(key)) !== undefined) return false
    }
    throw new UnavailableError(`the table ${this.table} takes no row for a key that it does not have`)
  }

  replace(key: string, expected: string, value: string, expiry: number): Promise<boolean> {
    const sql = `update ${this.table} set entry_value = ?, expires_at = ? where ${LIVE} and entry_value = ?`
    return this.#changes(sql, [bytes(value), `${expiry}`, bytes(key), now(), bytes(expected)])
  }

  remove(key: string, expected: string): Promise<boolean> {
    const sql = `delete from ${this.table} where ${LIVE} and entry_value = ?`
    return this.#changes(sql, [bytes(key), now(), bytes(expected)])
  }

  async sweep(): Promise<void> {
    await this.#changes(`delete from ${this.table} where expires_at <= ?`, [now()])
  }

  async #insert(entry: Value[]): Promise<boolean> {
    const quietly = this.dialect === 'mysql' ? '' : 'on conflict do nothing'
    const sql = `insert into ${this.table} (entry_value, expires_at, entry_key) values (?, ?, ?) ${quietly}`
    return this.#changes(sql, entry).catch((error) => (isDuplicate(error) ? false : Promise.reject(error)))
  }

  async #exists(): Promise<boolean> {
    // There, a query that fails would abort a transaction that the application has open on the connection.
    if (this.dialect === 'postgresql') {
      const { rows } = await this.queries.select(`select 1 where to_regclass('${this.table}') is not null`, [])
      return rows.length > 0
    }
    return this.read('').then(
      () => true,
      (error) => (isMissingTable(error) ? false : Promise.reject(error)),
    )
  }

  async #changes(sql: string, values: Value[]): Promise<boolean> {
    return (await this.queries.update(this.#compile(sql), values)) > 0
  }

  #compile(sql: string): string {
    return scanSql(sql, this.dialect).text
  }
}

const bytes = (text: string) => Buffer.from(text)
const now = () => `${Date.now()}`
