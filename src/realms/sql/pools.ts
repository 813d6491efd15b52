import { existsSync } from 'node:fs'
import { checkServerIdentity, type PeerCertificate } from 'node:tls'
import { quote } from '../../support/text.js'
import type { OwnDatabase } from './database.js'
import { loadDriver } from './drivers.js'
import { fromMysqlPool, type MysqlPool, promised } from './mysql.js'
import { fromPgPool, type PgPool } from './postgres.js'
import type { ServerSettings, Settings } from './settings.js'
import { fromSqlite, type SqliteClient } from './sqlite.js'
import { isAtLeast } from './tls.js'

const CONNECT_MILLIS = 10_000
const KEEP_ALIVE_MILLIS = 30_000
// mysql2 keeps a waiting request even after its query has been given up.
const MOST_WAITING = 10_000
// SQLite waits for a lock on the event loop, so most of the waiting is done between tries.
const SQLITE_BUSY_MILLIS = 50

/** Makes the pool for a data source. None of them keeps the process alive; a query's own time limit does. */
export function openDatabase(settings: Settings): OwnDatabase {
  if (settings.dialect === 'sqlite') return openSqlite(settings.file)
  const open = settings.dialect === 'mysql' ? openMysql : openPostgres
  const { mode } = settings.tls
  if (mode === 'prefer') return preferring(open(settings, true), open(settings, false))
  return open(settings, mode !== 'disable')
}

function openPostgres(settings: ServerSettings, encrypted: boolean): OwnDatabase {
  const { host, port, database, user, password, tls } = settings
  const { Pool } = loadDriver<{ Pool: new (options: object) => PgPool }>('postgresql')
  // Left to itself, pg before 8.23.1 checks a server that has only an IP address against the name "localhost".
  const checkName = (_name: string, certificate: PeerCertificate) =>
    tls.mode === 'verify-full' ? checkServerIdentity(host, certificate) : undefined
  const pool = new Pool({
    ...{ host, port, database, user, password, ...settings.driverOptions },
    ssl: encrypted && {
      ...tls.context,
      checkServerIdentity: checkName,
      rejectUnauthorized: isAtLeast(tls.mode, 'verify-ca'),
    },
    max: settings.poolSize,
    connectionTimeoutMillis: CONNECT_MILLIS,
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MILLIS,
    allowExitOnIdle: true,
  })
  return { ...fromPgPool(pool, { ours: true }), close: () => pool.end() }
}

function openMysql(settings: ServerSettings, encrypted: boolean): OwnDatabase {
  const { host, port, database, user, password, tls } = settings
  const checks = { rejectUnauthorized: isAtLeast(tls.mode, 'verify-ca'), verifyIdentity: tls.mode === 'verify-full' }
  const pool = loadDriver<{ createPool(options: object): MysqlPool }>('mysql').createPool({
    ...{ host, port, database, user, password, ...settings.driverOptions },
    ssl: encrypted && { ...tls.context, ...checks },
    connectionLimit: settings.poolSize,
    queueLimit: MOST_WAITING,
    connectTimeout: CONNECT_MILLIS,
    enableKeepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MILLIS,
  })
  pool.on('connection', (connection) => {
    connection.stream.unref()
    connection.query('set autocommit = 1', () => {
      // The server's default may be off. If this fails, so does the query that is queued next.
    })
  })
  return { ...fromMysqlPool(pool, { ours: true }), close: () => promised((done) => pool.end(done)) }
}

function openSqlite(file: string): OwnDatabase {
  // Opening would create it, and the error would be about a missing table.
  if (!existsSync(file)) throw new Error(`there is no SQLite file ${quote(file)}`)
  const Client = loadDriver<new (file: string, options: object) => SqliteClient & { close(): void }>('sqlite')
  const client = new Client(file, { timeout: SQLITE_BUSY_MILLIS })
  return { ...fromSqlite(client), close: async () => client.close() }
}

/** The default of Java's drivers, which Node's lack: TLS if the server offers it. */
function preferring(encrypted: OwnDatabase, plain: OwnDatabase): OwnDatabase {
  let offered = true
  return {
    dialect: encrypted.dialect,
    async acquire(millis) {
      try {
        if (offered) return await encrypted.acquire(millis)
      } catch (error) {
        if (!saysNoTls(error)) throw error
        offered = false
      }
      try {
        return await plain.acquire(millis)
      } catch (error) {
        // The server may come back with TLS.
        offered = true
        throw error
      }
    },
    close: () => Promise.all([encrypted.close(), plain.close()]),
  }
}

function saysNoTls(error: unknown): boolean {
  const { code, message } = error as { code?: string; message?: string }
  // 28000 is how PostgreSQL answers when only a `hostnossl` line admits us.
  return code === 'HANDSHAKE_NO_SSL_SUPPORT' || code === '28000' || /does not support SSL/.test(message ?? '')
}
