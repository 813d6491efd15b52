import { type Database, type Dialect, type Row, type Value, withConnection } from './database.js'
import { cannotHold, describeFailure } from './failures.js'
import { scanSql } from './placeholders.js'

export type QueryName = 'authenticationQuery' | 'userRolesQuery' | 'permissionsQuery' | 'upgradeQuery'

const UPGRADE_EXAMPLE = 'update users set password = ? where username = ? and password = ?'
// PostgreSQL refuses NUL, and half a surrogate pair would be sent as U+FFFD, which is another name.
const NOT_TEXT = /[\0\p{Cs}]/u

/** One of the realm's queries, checked and rewritten for its database. */
export class Query {
  readonly #name: QueryName
  readonly #database: Database
  readonly #sql: string
  readonly #text: string

  constructor(name: QueryName, sql: string, database: Database) {
    this.#name = name
    this.#database = database
    this.#sql = sql
    try {
      this.#text = compile(name, sql, database.dialect)
    } catch (error) {
      throw new Error(`${name} ${(error as Error).message}.`)
    }
  }

  isFor(sql: string, database: Database): boolean {
    return sql === this.#sql && database === this.#database
  }

  /** A value that the database cannot hold is in no row. */
  async select(value: string, millis: number): Promise<Row[]> {
    if (NOT_TEXT.test(value)) return []
    try {
      return await withConnection(this.#database, millis, (connection) => connection.select(this.#text, value))
    } catch (error) {
      if (cannotHold(error, value)) return []
      throw describeFailure(this.#name, error, { boundSecrets: false })
    }
  }

  async update(values: Value[], millis: number): Promise<number> {
    const bound = values.map((value) => (typeof value === 'string' ? value : Buffer.from(value)))
    try {
      return await withConnection(this.#database, millis, (connection) => connection.update(this.#text, bound))
    } catch (error) {
      throw describeFailure(this.#name, error, { boundSecrets: true })
    }
  }
}

function compile(name: QueryName, sql: unknown, dialect: Dialect): string {
  if (typeof sql !== 'string') throw new Error('must be text')
  const { text, code } = scanSql(sql, dialect)
  if (/^[\s;]*$/.test(code)) throw new Error('holds no statement. If it is written between quotes, remove them')
  if (/;\s*[^\s;]/.test(code)) throw new Error('must be a single statement')
  if (/\?\d|(?<![\p{L}\d_$])\$\d/u.test(code)) throw new Error('has a numbered placeholder. Write a plain ?')
  if (name === 'upgradeQuery') checkUpgrade(code)
  else if (placeholdersIn(code) !== 1) {
    const what = name === 'permissionsQuery' ? "the role's name" : 'the user name'
    throw new Error(`must have one ? outside quotes and comments, for ${what}, and has ${placeholdersIn(code)}`)
  }
  return text
}

/** Counting is not enough: `set password = ?, salt = ? where username = ?` has three placeholders too. */
function checkUpgrade(code: string): void {
  const where = startOfCondition(code)
  const condition = code.slice(where)
  if (!/^\s*update\b/.test(code) || placeholdersIn(code) !== 3 || placeholdersIn(condition) !== 2) {
    throw new Error(
      'must be an update with three ?: the new hash, then after "where" the user name and the old hash. ' +
        `Without the old hash it could overwrite a password that was changed meanwhile. For example: ${UPGRADE_EXAMPLE}`,
    )
  }
  if (/\bx?or\b|\|\|/.test(condition)) {
    throw new Error(`must require both the user name and the old hash, with no "or". For example: ${UPGRADE_EXAMPLE}`)
  }
}

function startOfCondition(code: string): number {
  let depth = 0
  for (const { 0: token, index } of code.matchAll(/[()]|\bwhere\b/g)) {
    if (token !== 'where') depth += token === '(' ? 1 : -1
    else if (depth === 0) return index
  }
  return code.length
}

function placeholdersIn(code: string): number {
  return code.split('?').length - 1
}
