import { isUtf8 } from 'node:buffer'
import { types } from 'node:util'
import { Memo } from '../../support/memo.js'
import type { Connection, Database, Row, Step, Table, Value } from './database.js'
import { endOfStatement, scanSql } from './placeholders.js'
import { type Executor, withReadLock, withWriteLock } from './sqlite-locks.js'

/** The parts of better-sqlite3's interface, or of that of `node:sqlite`, that we use. */
interface SqliteStatement {
  raw?(on: boolean): unknown
  setReturnArrays?(on: boolean): unknown
  safeIntegers?(on: boolean): unknown
  setReadBigInts?(on: boolean): unknown
  columns?(): { name: string }[]
  all(...values: Value[]): Row[]
  run(...values: Value[]): { changes: number | bigint }
}

export interface SqliteClient extends Executor {
  prepare(sql: string): SqliteStatement
}

interface Rewritten {
  readonly columns: Table['columns']
  readonly asBytes: string
}

const rewritten = new WeakMap<SqliteClient, Memo<Rewritten>>()

export function fromSqlite(client: SqliteClient): Database {
  const connection: Connection = {
    select: async (sql, values) => withReadLock(client, () => select(client, sql, values)),
    update: async (sql, values) => withWriteLock(client, () => update(client, sql, values)),
    transact: async (steps) => withWriteLock(client, () => runSteps(client, steps)),
    release() {
      // Each statement runs to its end at once, so there is nothing to hand back.
    },
  }
  return { dialect: 'sqlite', acquire: async () => connection }
}

/**
 * SQLite stores any bytes as text, and libsql aborts the process on meeting some that are not UTF-8. So text is
 * fetched as bytes, beside its type, and decoded here.
 */
function select(client: SqliteClient, sql: string, values: Value[]): Table {
  const known = rewritten.get(client)?.get(sql)
  if (known) return selectBytes(client, known, values)
  const statement = client.prepare(sql)
  const columns = statement.columns?.().map(({ name }) => name) ?? []
  const { outline } = scanSql(sql, 'sqlite')
  const body = sql.slice(0, endOfStatement(outline))
  if (!statement.raw && !statement.setReturnArrays) return selectObjects(client, body, values)
  if (columns.length === 0 || !/^\s*(?:select|with|values)\b/i.test(outline)) {
    return { columns, rows: rowsOf(statement, values) }
  }
  const names = columns.map((_, at) => `c${at}`)
  const cells = names.map((name) => `case typeof(${name}) when 'text' then cast(${name} as blob) else ${name} end`)
  const types = names.map((name) => `typeof(${name})`)
  const asBytes = `with shiro_rows (${names}) as (${body})
    select ${cells}, ${types}, hex('a') from shiro_rows`
  // What a star stands for changes with the table.
  if (!outline.includes('*')) {
    const memo = rewritten.get(client) ?? new Memo<Rewritten>(2 ** 16)
    rewritten.set(client, memo)
    memo.keep(sql, { columns, asBytes })
  }
  return selectBytes(client, { columns, asBytes }, values)
}

function selectBytes(client: SqliteClient, { columns, asBytes }: Rewritten, values: Value[]): Table {
  const rows = rowsOf(client.prepare(asBytes), values).map((row) =>
    columns.map((_, at) => (row[columns.length + at] === 'text' ? decode(row[at] as Uint8Array, row.at(-1)) : row[at])),
  )
  return { columns, rows }
}

/** Before Node 22.16, `node:sqlite` gives only objects. The outer select renames columns that share a name. */
function selectObjects(client: SqliteClient, sql: string, values: Value[]): Table {
  const statement = client.prepare(`select * from (${sql})`)
  statement.setReadBigInts?.(true)
  const objects: object[] = statement.all(...values)
  const columns = Object.keys(objects[0] ?? {})
  if (columns.length > 1 && columns.some((name) => /^\d+$/.test(name))) {
    throw new Error('this client loses the position of a column whose name is a number. Give it a name with "as"')
  }
  return { columns, rows: objects.map((row) => Object.values(row).map(asBuffer)) }
}

/** `letterA` shows the file's encoding. What is not UTF-8 stays bytes. */
function decode(cell: Uint8Array, letterA: unknown): Value {
  const bytes = Buffer.from(cell)
  if (letterA === '61') return isUtf8(bytes) ? bytes.toString() : bytes
  return (letterA === '0061' ? bytes.swap16() : bytes).toString('utf16le')
}

function rowsOf(statement: SqliteStatement, values: Value[]): Row[] {
  statement.raw?.(true)
  statement.setReturnArrays?.(true)
  statement.safeIntegers?.(true)
  statement.setReadBigInts?.(true)
  return statement.all(...values).map((row) => row.map(asBuffer))
}

function asBuffer(cell: unknown): unknown {
  return types.isUint8Array(cell) && !Buffer.isBuffer(cell) ? Buffer.from(cell) : cell
}

function update(client: SqliteClient, sql: string, values: Value[]): number {
  const statement = client.prepare(sql)
  // libsql's `run` stops at the first row of a `returning`, and leaves the statement active.
  if (/\breturning\b/i.test(scanSql(sql, 'sqlite').outline)) return statement.all(...values).length
  return Number(statement.run(...values).changes)
}

function runSteps(client: SqliteClient, steps: readonly Step[]): void {
  for (const step of steps) {
    if ('selected' in step) step.selected(select(client, step.sql, step.values))
    else step.updated(update(client, step.sql, step.values))
  }
}
