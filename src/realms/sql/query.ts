import { AuthenticationError } from '../../errors.js'
import type { Database, Step, Table, Value } from './database.js'
import { cannotHold, describeFailure, isDuplicate } from './failures.js'
import { compile, type QueryName } from './query-shapes.js'
import { withRetries } from './retry.js'

// PostgreSQL refuses NUL, and half a surrogate pair would be sent as U+FFFD, which is another name.
const NOT_TEXT = /[\0\p{Cs}]/u
const NOTHING: Table = { columns: [], rows: [] }

/** Thrown by a step of a transaction. It is our own verdict, so it is passed on as it is. */
export class Undo extends Error {
  constructor(readonly reason: Error) {
    super(reason.message)
  }
}

/** One of the realm's queries, checked and rewritten for its database. */
export class Query {
  readonly #name: QueryName
  readonly #database: Database
  readonly #sql: string
  readonly text: string

  constructor(name: QueryName, sql: string, database: Database) {
    this.#name = name
    this.#database = database
    this.#sql = sql
    try {
      this.text = compile(name, sql, database.dialect)
    } catch (error) {
      throw new Error(`${name} ${(error as Error).message}.`)
    }
  }

  isFor(sql: string, database: Database): boolean {
    return sql === this.#sql && database === this.#database
  }

  /** A value that the database cannot hold is in no row. */
  async select(value: string, millis: number): Promise<Table> {
    if (!isText(value)) return NOTHING
    try {
      return await withRetries(this.#database, millis, (connection) => connection.select(this.text, [value]))
    } catch (error) {
      if (cannotHold(error, value)) return NOTHING
      throw describeFailure(this.#name, error, { boundSecrets: false })
    }
  }

  async update(values: Value[], millis: number): Promise<number> {
    const bound = values.map((value) => (typeof value === 'string' ? value : Buffer.from(value)))
    try {
      return await withRetries(this.#database, millis, (connection) => connection.update(this.text, bound))
    } catch (error) {
      if (this.#name === 'signUpQuery' && isDuplicate(error)) throw alreadyTaken()
      throw describeFailure(this.#name, error, { boundSecrets: true })
    }
  }

  /** Runs `steps`, of which this query is one, as a transaction. */
  async transact(steps: readonly Step[], millis: number): Promise<void> {
    try {
      await withRetries(this.#database, millis, (connection) => connection.transact(steps))
    } catch (error) {
      throw error instanceof Undo ? error.reason : describeFailure(this.#name, error, { boundSecrets: true })
    }
  }
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && !NOT_TEXT.test(value)
}

export function alreadyTaken(): AuthenticationError {
  return new AuthenticationError('the name or the address is taken')
}
