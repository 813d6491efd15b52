import type { Socket } from 'node:net'
import { UnavailableError } from '../../errors.js'
import { onlyCommitted, onlyOwnTransaction } from './committed.js'
import {
  type Database,
  inTransaction,
  oneAtATime,
  type Queries,
  type Row,
  type Step,
  surviveErrors,
  type Value,
} from './database.js'

type Callback<T> = (error: Error | null, result: T, fields?: readonly { readonly name: string }[]) => void

/** mysql2's callback interface, which its promise interface wraps. */
export interface MysqlConnection {
  execute(query: { sql: string }, values: Value[], done: Callback<unknown>): unknown
  query(sql: string, done: Callback<unknown>): unknown
}

interface MysqlPooledConnection extends MysqlConnection {
  readonly stream: Socket
  release(): void
  destroy(): void
}

export interface MysqlPool {
  getConnection(done: Callback<MysqlPooledConnection>): void
  on(event: 'connection', listener: (connection: MysqlPooledConnection) => void): unknown
  end(done: Callback<void>): void
}

// Whatever the application chose for its own queries, ours get plain rows with exact values.
const PLAIN_ROWS = {
  rowsAsArray: true,
  nestTables: false,
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: ['DATE'],
  typeCast: (_field: unknown, usual: () => unknown) => usual(),
}
const BE_STRICT =
  "set @shiro_sql_mode = @@session.sql_mode, session sql_mode = concat_ws(',', nullif(@@session.sql_mode, ''), 'STRICT_ALL_TABLES')"
const BE_AS_BEFORE = 'set session sql_mode = @shiro_sql_mode'

// Only at this level does a plain select lock what it reads.
const BEGIN = ['set transaction isolation level serializable', 'start transaction']

// Flags of the status that comes with each answer.
const IN_TRANSACTION = 1
const AUTOCOMMIT = 2

const lockWaitSeconds = new WeakMap<MysqlConnection, number>()

export function fromMysqlConnection(connection: MysqlConnection): Database {
  surviveErrors(connection)
  return oneAtATime('mysql', committedOn(connection))
}

/** Sessions are set up only if the pool is `ours`. The application's are its own. */
export function fromMysqlPool(pool: MysqlPool, { ours = false } = {}): Database {
  return {
    dialect: 'mysql',
    async acquire(millis) {
      const connection = await promised<MysqlPooledConnection>((done) => pool.getConnection(done))
      // The pool listens for a connection's first error only.
      surviveErrors(connection)
      if (ours) limitLockWait(connection, millis)
      return {
        ...committedOn(connection),
        transact: onlyOwnTransaction(
          (steps) => transact(connection, queriesOn(connection), steps),
          async () => ((await statusOf(connection)) & IN_TRANSACTION) !== 0,
        ),
        release: () => connection.release(),
        abandon() {
          connection.destroy()
          // That only half closes the socket, and a server that hangs never closes the other half.
          connection.stream.destroy()
        },
      }
    },
  }
}

/** A thread that waits for a table's lock outlasts its client by a day, so late queries would use up `max_connections`. */
function limitLockWait(connection: MysqlConnection, millis: number): void {
  const seconds = Math.ceil(millis / 1000) + 1
  if (lockWaitSeconds.get(connection) === seconds) return
  lockWaitSeconds.set(connection, seconds)
  connection.query(`set session lock_wait_timeout = ${seconds}`, () => {
    // A lost connection fails the query that is queued next, and a server without the setting can do without it.
  })
}

export function promised<T>(start: (done: Callback<T>) => unknown): Promise<T> {
  return new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result))))
}

function command(connection: MysqlConnection, sql: string): Promise<unknown> {
  return promised((done) => connection.query(sql, done))
}

async function transact(connection: MysqlConnection, queries: Queries, steps: readonly Step[]): Promise<void> {
  let stuck = false
  const run = async (sql: string) => {
    const { warningStatus } = (await command(connection, sql)) as { warningStatus: number }
    stuck = sql === 'rollback' && warningStatus > 0
  }
  try {
    await inTransaction(queries, run, BEGIN, steps)
  } catch (error) {
    if (!stuck) throw error
    throw new UnavailableError('it made a wrong change that its table cannot roll back. Check the rows, and use InnoDB')
  }
}

async function statusOf(connection: MysqlConnection): Promise<number> {
  return ((await command(connection, 'do 0')) as { serverStatus: number }).serverStatus
}

function committedOn(connection: MysqlConnection): Queries {
  return onlyCommitted(queriesOn(connection), async () => {
    const status = await statusOf(connection)
    if (status & AUTOCOMMIT) return (status & IN_TRANSACTION) !== 0
    throw new UnavailableError('autocommit is off on this connection, so nothing would be committed. Turn it on')
  })
}

function queriesOn(connection: MysqlConnection): Queries {
  const execute = (sql: string, values: Value[]) =>
    promised<{ result: unknown; columns: string[] }>((done) =>
      connection.execute({ ...PLAIN_ROWS, sql }, values, (error, result, fields) =>
        done(error, { result, columns: fields?.map((field) => field?.name) ?? [] }),
      ),
    )
  const set = (sql: string) => command(connection, sql)
  return {
    async select(sql, values) {
      const { result: rows, columns } = await execute(sql, values)
      if (!Array.isArray(rows) || !rows.every(Array.isArray)) throw new Error('the statement returns no rows')
      return { columns, rows: rows as Row[] }
    },
    async update(sql, values) {
      // Outside strict mode, a column sized for MD5 would take the first 32 characters of the new hash and lock its
      // owner out. The three are queued together, so that no query of the application's runs between them.
      const [, { result }] = await Promise.all([set(BE_STRICT), execute(sql, values), set(BE_AS_BEFORE)])
      return (result as { affectedRows: number }).affectedRows
    },
  }
}
