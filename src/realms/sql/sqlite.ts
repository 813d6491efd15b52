import type { Connection, Database, Row, Value } from './database.js'

/** The part of better-sqlite3's interface that we use. */
export interface SqliteClient {
  prepare(sql: string): {
    raw(on: boolean): unknown
    safeIntegers?(on: boolean): unknown
    all(...values: Value[]): Row[]
    run(...values: Value[]): { changes: number | bigint }
  }
}

export function fromSqlite(client: SqliteClient): Database {
  const connection: Connection = {
    async select(sql, value) {
      const statement = client.prepare(sql)
      if (typeof statement.raw !== 'function') {
        throw new Error('its statements have no raw(), so it is not like better-sqlite3. Use that or libsql')
      }
      statement.raw(true)
      statement.safeIntegers?.(true)
      return statement.all(value)
    },
    update: async (sql, values) => Number(client.prepare(sql).run(...values).changes),
    release() {
      // Each statement runs to its end at once, so there is nothing to hand back.
    },
  }
  return { dialect: 'sqlite', acquire: async () => connection }
}
