import type { Database } from './database.js'
import { describeFailure } from './failures.js'
import { withRetries } from './retry.js'

export async function pingDatabase(database: Database, millis: number): Promise<void> {
  // SQLite would answer `select 1` without opening its file.
  const sql = database.dialect === 'sqlite' ? 'select count(*) from sqlite_master' : 'select 1'
  try {
    await withRetries(database, millis, (connection) => connection.select(sql, []))
  } catch (error) {
    throw describeFailure('the database', error, { boundSecrets: false })
  }
}
