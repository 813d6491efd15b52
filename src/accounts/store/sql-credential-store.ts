import { databaseOf } from '../../realms/sql/clients.js'
import type { Database } from '../../realms/sql/database.js'
import { describeFailure } from '../../realms/sql/failures.js'
import { withRetries } from '../../realms/sql/retry.js'
import type { Log } from '../../support/log.js'
import * as hooks from '../../support/realm-hooks.js'
import type { CredentialStore } from './credential-store.js'
import { CredentialTable } from './credential-table.js'
import { checkChange, checkKey, SWEEP_MILLIS } from './entry-limits.js'

/** Not said just once in a process, since a reload makes a lost table again too. */
const madeAnew = (table: string) =>
  `shiro: warning: the table ${table} was missing, and has been made, empty. That is right on a first start. Otherwise every second factor is lost, and a password alone logs in: restore the table, or check the data source. [credential-table-made]`

/** Second factors and mailed links, in a table that it makes on first use in PostgreSQL, MySQL, MariaDB or SQLite. */
export class SqlCredentialStore implements CredentialStore {
  /** What `JdbcRealm.dataSource` takes. */
  dataSource: object | undefined
  tableName = 'shiro_credentials'
  /** For each call, including the wait for a connection. */
  queryTimeoutMillis = 5000
  /** A table that is lost later is an outage. Making it again would let everybody in without their second factor. */
  #made: { readonly database: Database; readonly tableName: string } | undefined
  #sweptAt = 0
  #log: Log | undefined

  constructor(dataSource?: object) {
    this.dataSource = dataSource
  }

  async get(key: string): Promise<string | undefined> {
    checkKey(key)
    return this.#use((table) => table.read(key))
  }

  async compareAndSet(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    expiresAt?: number,
  ): Promise<boolean> {
    const expiry = checkChange(key, expected, next, expiresAt)
    const changed = await this.#use(async (table) => {
      if (next === undefined)
        return expected === undefined ? (await table.read(key)) === undefined : table.remove(key, expected)
      return expected === undefined ? table.add(key, next, expiry) : table.replace(key, expected, next, expiry)
    })
    this.#sweep()
    return changed
  }

  /** @internal */
  async [hooks.ping](): Promise<void> {
    await this.get('')
  }

  /** @internal */
  [hooks.useLog](log: Log): void {
    this.#log = log
  }

  /** @internal Throws for settings that cannot work. It connects to nothing. */
  checkSettings(): Database {
    if (!/^[a-z_][a-z0-9_]{0,54}$/.test(this.tableName)) {
      throw new Error('tableName must be at most 55 lower-case letters, digits and "_", and not start with a digit.')
    }
    return databaseOf(this.dataSource)
  }

  async #use<T>(work: (table: CredentialTable) => Promise<T>): Promise<T> {
    const [database, { tableName }] = [this.checkSettings(), this]
    let boundSecrets = false
    try {
      return await withRetries(database, this.queryTimeoutMillis, async (connection) => {
        const table = new CredentialTable(connection, database.dialect, tableName)
        if (this.#made?.database !== database || this.#made.tableName !== tableName) {
          if (await table.makeIfMissing()) this.#log?.warnSparingly(madeAnew(tableName))
          this.#made = { database, tableName }
        }
        boundSecrets = true
        return work(table)
      })
    } catch (error) {
      throw describeFailure('SqlCredentialStore', error, { boundSecrets })
    }
  }

  /** Rows come only from writes, so sweeping after those is enough, and needs no timer. */
  #sweep(): void {
    if (Math.abs(Date.now() - this.#sweptAt) < SWEEP_MILLIS) return
    this.#sweptAt = Date.now()
    this.#use((table) => table.sweep()).catch(() => {
      // Expired rows count for nothing meanwhile, and a fault that lasts fails the next call.
    })
  }
}
