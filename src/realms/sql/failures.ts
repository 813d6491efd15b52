import { UnavailableError } from '../../errors.js'
import { printable } from '../../support/text.js'

/** What pg, mysql2 and the SQLite clients put on their errors. */
interface DriverError {
  readonly message?: string
  readonly code?: unknown
  readonly errno?: unknown
  /** SQLite's extended result code, from `node:sqlite`. */
  readonly errcode?: unknown
  /** PostgreSQL's account of what it was doing. */
  readonly where?: unknown
  /** mysql2's copy of the SQLSTATE, which pg has in `code`. */
  readonly sqlState?: unknown
  readonly severity?: unknown
  readonly syscall?: unknown
}

// A bad character string, an illegal mix of collations (three forms), a conversion that is impossible.
const MYSQL_CHARACTER_ERRORS: readonly unknown[] = [1300, 1267, 1270, 1271, 3988]
const MYSQL_ACCESS_ERRORS: readonly unknown[] = [1044, 1045, 1698]
const MYSQL_VALUE_ERRORS: readonly unknown[] = [1292, 1300, 1366, 1411]
const MYSQL_DUPLICATE_ERRORS: readonly unknown[] = [1022, 1062, 1586]
const TOO_LONG = '22001'

/** The application is using the connection, so that a write would not be committed. Nothing has been written. */
export class ConnectionBusy extends UnavailableError {
  constructor(what: 'a transaction open' | 'an unfinished statement') {
    super(`the application has ${what} on this connection`)
  }
}

/** Whether a query failed only because its value does not fit the column's character set or type. */
export function cannotHold(error: unknown, value: string): boolean {
  const { errno, where } = fieldsOf(error)
  // Tables whose own collations clash fail for ASCII names too, and that is reported.
  if (/[^\0-\x7f]/.test(value) && (MYSQL_CHARACTER_ERRORS.includes(errno) || sqlStateOf(error) === '22P05')) return true
  // The server says that it was reading the parameter: `ann` for a column of numbers or UUIDs.
  return sqlStateOf(error).startsWith('22') && typeof where === 'string' && /\$1\b/.test(where)
}

/** Whether a unique index refused the row. */
export function isDuplicate(error: unknown): boolean {
  const { errno, message = '' } = fieldsOf(error)
  return sqlStateOf(error) === '23505' || MYSQL_DUPLICATE_ERRORS.includes(errno) || /^UNIQUE constraint/.test(message)
}

/** Whether the work lost to another's, changed nothing, and can be tried again. */
export function isConflict(error: unknown): boolean {
  if (error instanceof ConnectionBusy) return true
  return ['40001', '40P01'].includes(sqlStateOf(error)) || /^database is locked/.test(fieldsOf(error).message ?? '')
}

export function isMissingTable(error: unknown): boolean {
  return ['42P01', '42S02'].includes(sqlStateOf(error)) || /^no such table/.test(fieldsOf(error).message ?? '')
}

/** An error that is fit for the log. Where the driver's own could quote a hash or a login, only its code is kept. */
export function describeFailure(query: string, error: unknown, { boundSecrets }: { boundSecrets: boolean }): Error {
  const { message, code, errno, errcode, syscall } = fieldsOf(error)
  const state = sqlStateOf(error)
  const label = printable(String(errcode ? `SQLite error ${errcode}` : code || errno || 'no code'))
  const failure = (reason: string, options?: { cause: unknown }) =>
    new UnavailableError(`${query} failed: ${reason}`, options)

  if (error instanceof UnavailableError) return failure(error.message)
  if (state.startsWith('28') || MYSQL_ACCESS_ERRORS.includes(errno)) {
    return failure(`the database refused the data source's login (${label}). Check its user, password and TLS settings`)
  }
  if (boundSecrets && state === TOO_LONG) {
    return failure(`a column is too short for its new value (${label}). Widen it to 255 characters`)
  }
  // That a table or column is missing, or a right to it, is said before any value is looked at.
  const isAboutSchema = /^42(?:P01|703|501|S02|S22)$/.test(state) || /^no such (?:table|column)/.test(message ?? '')
  if (boundSecrets && isAboutSchema) return failure(printable(message ?? label))
  if ((boundSecrets && !syscall) || /^(22|23|45|P0)/.test(state) || MYSQL_VALUE_ERRORS.includes(errno)) {
    return failure(`the database reported ${label}. Its message is left out, since it could quote a stored value`)
  }
  // Node's error for a host with several addresses has no message.
  return failure(message ? printable(message) : label, { cause: error })
}

function fieldsOf(error: unknown): DriverError {
  return typeof error === 'object' && error !== null ? error : {}
}

function sqlStateOf(error: unknown): string {
  const { code, severity, sqlState } = fieldsOf(error)
  return String((severity ? code : sqlState) ?? '')
}
