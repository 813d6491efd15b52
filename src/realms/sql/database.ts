import { EventEmitter } from 'node:events'
import { UnavailableError } from '../../errors.js'

export type Dialect = 'postgresql' | 'mysql' | 'sqlite'
export type Row = readonly unknown[]
export type Value = string | Uint8Array

/** One connection, held until `release` or `abandon`. */
export interface Connection {
  select(sql: string, value: string): Promise<Row[]>
  /** Resolves to the number of rows found. */
  update(sql: string, values: Value[]): Promise<number>
  release(): void
  /** Drops a connection whose query is late. Absent if it is the only one, which is released when the query ends. */
  abandon?(): void
}

/** What the realm needs of a driver. */
export interface Database {
  readonly dialect: Dialect
  /** `millis` is how long the caller will wait for its answer. */
  acquire(millis: number): Promise<Connection>
}

/** A database that we opened, and so must close. */
export interface OwnDatabase extends Database {
  close(): Promise<unknown>
}

/** Runs `work` on a connection. The time limit includes the wait for one. */
export function withConnection<T>(
  database: Database,
  millis: number,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let late = false
    let held: Connection | undefined
    const timer = setTimeout(() => {
      late = true
      reject(new UnavailableError(`the database did not answer within ${millis} ms`))
      if (!held?.abandon) return
      held.abandon()
      held = undefined
    }, millis)
    const run = async () => {
      try {
        held = await database.acquire(millis)
        if (!late) resolve(await work(held))
      } finally {
        clearTimeout(timer)
        held?.release()
      }
    }
    run().catch(reject)
  })
}

/** Lends a lone connection to one query at a time, so that one that is given up while it waits is never sent. */
export function oneAtATime(dialect: Dialect, queries: Pick<Connection, 'select' | 'update'>): Database {
  let free: Promise<void> = Promise.resolve()
  return {
    dialect,
    acquire: () =>
      new Promise((lend) => {
        free = free.then(() => new Promise((release) => lend({ ...queries, release })))
      }),
  }
}

function outliveError(): void {
  // A query that the lost connection breaks gets the error too, and reports it.
}

/** Drivers announce a lost connection with an `error` event, which ends the process if nobody listens. */
export function surviveErrors(emitter: unknown): void {
  if (emitter instanceof EventEmitter && !emitter.listeners('error').includes(outliveError)) {
    emitter.on('error', outliveError)
  }
}
