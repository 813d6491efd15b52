import { connect } from 'node:net'
import { types } from 'node:util'
import { onlyCommitted, onlyOwnTransaction } from './committed.js'
import {
  type Database,
  inTransaction,
  oneAtATime,
  type Queries,
  type Row,
  surviveErrors,
  type Table,
  type Value,
} from './database.js'

const CANCEL_REQUEST = 80877102
const CANCEL_MILLIS = 2000
const DATE_TYPE = 1082
const IN_FAILED_TRANSACTION = '25P02'
// The two times are equal only in the statement that starts a transaction. Older pg does not tell the status itself.
const IN_TRANSACTION = 'select 1 where transaction_timestamp() <> statement_timestamp()'
const BEGIN = ['begin isolation level repeatable read']

interface PgResult {
  readonly fields: readonly { readonly name: string; readonly dataTypeID: number }[]
  readonly rows: Row[]
  readonly rowCount: number | null
}

export interface PgClient {
  query(query: { text: string; values: Value[]; rowMode: 'array' }): Promise<PgResult>
}

interface PgPooledClient extends PgClient {
  readonly host: string
  readonly port: number
  readonly processID: number
  readonly secretKey: number
  release(discard?: boolean): void
}

export interface PgPool {
  connect(): Promise<PgPooledClient>
  end(): Promise<void>
}

export function fromPgClient(client: PgClient): Database {
  surviveErrors(client)
  return oneAtATime('postgresql', committedOn(client))
}

/** Late queries are cancelled only if the pool is `ours`. The application's may reach its server by a route that we cannot see. */
export function fromPgPool(pool: PgPool, { ours = false } = {}): Database {
  surviveErrors(pool)
  return {
    dialect: 'postgresql',
    async acquire() {
      const client = await pool.connect()
      // The pool listens only while a client is idle.
      surviveErrors(client)
      const queries = queriesOn(client)
      return {
        ...committedOn(client),
        transact: onlyOwnTransaction(
          (steps) => inTransaction(queries, (sql) => queries.update(sql, []), BEGIN, steps),
          () => isInTransaction(client),
        ),
        release: () => client.release(),
        abandon() {
          if (ours) cancel(client)
          client.release(true)
        },
      }
    },
  }
}

function committedOn(client: PgClient): Queries {
  return onlyCommitted(queriesOn(client), () => isInTransaction(client))
}

function isInTransaction(client: PgClient): Promise<boolean> {
  return client.query({ text: IN_TRANSACTION, values: [], rowMode: 'array' }).then(
    ({ rows }) => rows.length > 0,
    (error) => error?.code === IN_FAILED_TRANSACTION || Promise.reject(error),
  )
}

function queriesOn(client: PgClient): Queries {
  const run = (text: string, values: Value[]) => client.query({ text, values, rowMode: 'array' })
  return {
    select: async (sql, values) => tableOf(await run(sql, values)),
    update: async (sql, values) => (await run(sql, values)).rowCount ?? 0,
  }
}

function tableOf({ fields, rows }: PgResult): Table {
  const plain = (cell: unknown, at: number) =>
    types.isDate(cell) && fields[at]?.dataTypeID === DATE_TYPE ? dayOf(cell) : cell
  return { columns: fields.map(({ name }) => name), rows: rows.map((row) => row.map(plain)) }
}

/** pg reads a `date` as local midnight, which east of Greenwich is the day before in JSON. */
function dayOf(midnight: Date): string {
  const day = new Date(0)
  day.setUTCFullYear(midnight.getFullYear(), midnight.getMonth(), midnight.getDate())
  return day.toISOString().replace(/T.*/, '')
}

/**
 * A server process that waits for a lock does not notice that its client has gone, so late queries would use up
 * `max_connections`. The protocol's cancel request holds nothing but the key of the session that is being dropped.
 */
function cancel({ host, port, processID, secretKey }: PgPooledClient): void {
  const request = Buffer.alloc(16)
  for (const [at, word] of [request.length, CANCEL_REQUEST, processID, secretKey].entries()) {
    request.writeInt32BE(word | 0, at * 4)
  }
  const socket = connect(port, host)
  surviveErrors(socket)
  socket.setTimeout(CANCEL_MILLIS, () => socket.destroy())
  socket.unref().end(request)
}
