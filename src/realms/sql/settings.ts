import { isIP } from 'node:net'
import { resolve } from 'node:path'
import type { Notice } from '../../support/log.js'
import { type ConnectionProperty, HONOURED, IGNORED } from './java-properties.js'
import type { Parameters } from './parameters.js'
import { readTls, type Tls } from './tls.js'
import { dialectOf, type Vendor } from './vendors.js'

export interface ServerSettings {
  readonly dialect: 'postgresql' | 'mysql'
  readonly host: string
  readonly port: number
  readonly database: string | undefined
  readonly user: string | undefined
  readonly password: string | undefined
  readonly poolSize: number
  readonly tls: Tls
  /** What only this database's driver takes, under that driver's names. */
  readonly driverOptions: object
}

export type Settings = ServerSettings | { readonly dialect: 'sqlite'; readonly file: string }

const DEFAULT_POOL_SIZE = 10
const POSTGRES_ONLY: readonly ConnectionProperty[] = ['currentSchema', 'options', 'applicationName']
const FOR_SQLITE: readonly string[] = ['databaseName', 'user', 'maximumPoolSize']

/** Turns Java's settings into what a pool needs, or says which cannot be honoured. */
export function readSettings(vendor: Vendor, parameters: Parameters): Settings {
  const dialect = dialectOf(vendor)
  if (dialect === 'sqlite') return { dialect, file: sqliteFile(parameters) }
  const host = (parameters.text('serverName') || 'localhost').replace(/^\[(.*)\]$/, '$1')
  if (!isIP(host) && !/^[\w.-]+$/.test(host)) {
    throw new Error('serverName must be one host name or address. The port goes in portNumber.')
  }
  const tls = readTls(vendor, parameters)
  if (dialect === 'mysql' && tls.mode === 'verify-full' && isIP(host)) {
    // Given an address, mysql2 compares the certificate with the name "localhost".
    throw new Error("mysql2 cannot check a certificate against an IP address. Use the server's name, or verify-ca.")
  }
  return {
    dialect,
    host,
    port: parameters.number('portNumber') ?? (dialect === 'mysql' ? 3306 : 5432),
    database: parameters.text('databaseName'),
    user: parameters.text('user'),
    password: parameters.text('password'),
    poolSize: parameters.number('maximumPoolSize') ?? DEFAULT_POOL_SIZE,
    tls,
    driverOptions: dialect === 'mysql' ? mysqlOptions(parameters) : postgresOptions(parameters),
  }
}

export function noticesFor(settings: Settings, parameters: Parameters): Notice[] {
  const notices = parameters.ignored.map((name) => ({
    code: 'ignored-parameter',
    message: `the parameter ${name} has no effect: ${IGNORED[name]}.`,
  }))
  const chosen = (['sslMode', 'verifyServerCertificate', 'trustServerCertificate'] as const).some(
    (setting) => parameters.text(setting) !== undefined,
  )
  // Connector/J 5 checked the certificate under useSSL=true and 8 does not, so its author may expect either.
  if (settings.dialect === 'mysql' && settings.tls.mode === 'require' && !chosen) {
    notices.push({
      code: 'database-certificate-unchecked',
      message: "the connection is encrypted, but any server's certificate passes. Set sslMode to VERIFY_IDENTITY.",
    })
  }
  return notices
}

export function decodingNotice(name: string): Notice {
  return {
    code: 'url-parameter-decoded',
    message:
      `the URL's ${name} has a "+" or "%". MariaDB's Java driver takes those as they stand, but here they are decoded, ` +
      `unless an escape is malformed. Move it to the data source's ${name} property, which is never decoded.`,
  }
}

function postgresOptions(parameters: Parameters): object {
  // The server splits this text at spaces.
  const schema = parameters.text('currentSchema')?.replace(/[\s\\]/g, '\\$&')
  const options = [parameters.text('options'), schema && `-c search_path=${schema}`].filter(Boolean).join(' ')
  return { options, application_name: parameters.text('applicationName') }
}

function mysqlOptions(parameters: Parameters): object {
  const foreign = POSTGRES_ONLY.find((setting) => parameters.text(setting))
  if (foreign) throw new Error(`${foreign} is for PostgreSQL only. Remove it.`)
  return parameters.flag('allowPublicKeyRetrieval') ? { allowPublicKeyRetrieval: true } : {}
}

function sqliteFile(parameters: Parameters): string {
  const settings = Object.keys(HONOURED) as ConnectionProperty[]
  const foreign = settings.find((setting) => !FOR_SQLITE.includes(setting) && parameters.text(setting))
  if (foreign) throw new Error(`${foreign} means nothing to SQLite, which is a local file. Remove it.`)
  const file = parameters.text('databaseName')
  if (!file || file.startsWith(':')) {
    throw new Error('a SQLite URL must name a file. For a database in memory, pass your own client in "objects".')
  }
  return resolve(file)
}
