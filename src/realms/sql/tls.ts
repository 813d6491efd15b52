import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createSecureContext, type SecureContextOptions } from 'node:tls'
import type { ConnectionProperty } from './java-properties.js'
import type { Parameters } from './parameters.js'
import type { Vendor } from './vendors.js'

/** From the weakest to the strongest. */
const MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const
export type TlsMode = (typeof MODES)[number]

export interface Tls {
  readonly mode: TlsMode
  readonly context: SecureContextOptions
}

const MODE_NAMES = new Map<string, TlsMode>([
  ...MODES.map((mode) => [mode, mode] as const),
  ['disabled', 'disable'],
  ['allow', 'prefer'],
  ['preferred', 'prefer'],
  ['required', 'require'],
  ['trust', 'require'],
  ['verify-identity', 'verify-full'],
])
const FACTORY = /^org\.postgresql\.ssl\.(?:jdbc4\.)?(NonValidating|DefaultJavaSSL|LibPQ)Factory$/

export function isAtLeast(mode: TlsMode, least: TlsMode): boolean {
  return MODES.indexOf(mode) >= MODES.indexOf(least)
}

/** Reads the TLS settings of any of Java's drivers. It throws rather than connect with less than one asks for. */
export function readTls(vendor: Vendor, parameters: Parameters): Tls {
  const mode = tlsModeOf(vendor, parameters)
  if (vendor === 'postgresql' && mode === 'verify-ca' && !parameters.text('sslRootCert') && !factoryOf(parameters)) {
    throw new Error('verify-ca needs sslRootCert. Without it, any public certificate for any host would pass.')
  }
  const context = { ...authority(parameters), ...identity(parameters), ...versions(parameters) }
  try {
    createSecureContext(context)
  } catch {
    throw new Error('sslCert must be a PEM certificate, and sslKey its key.')
  }
  return { mode, context }
}

export function tlsModeOf(vendor: Vendor, parameters: Parameters): TlsMode {
  const factory = factoryOf(parameters)
  const unverified = factory === 'NonValidating' || parameters.flag('trustServerCertificate') === true
  let mode = namedMode(parameters) ?? impliedMode(vendor, parameters, unverified)
  // Naming whom to trust asks for the check.
  if (mode === 'require' && (parameters.text('sslRootCert') || factory === 'DefaultJavaSSL')) mode = 'verify-ca'

  const needs: [ConnectionProperty, unknown, TlsMode][] = [
    ['ssl', parameters.flag('ssl'), 'require'],
    ['requireSSL', parameters.flag('requireSSL'), 'require'],
    ['verifyServerCertificate', parameters.flag('verifyServerCertificate'), 'verify-ca'],
    ['sslRootCert', parameters.text('sslRootCert'), 'verify-ca'],
    ['sslfactory', factory === 'DefaultJavaSSL', 'verify-ca'],
    ['sslCert', parameters.text('sslCert'), 'require'],
  ]
  for (const [setting, given, least] of needs) {
    if (given && !isAtLeast(mode, least)) {
      throw new Error(`${setting} needs sslMode ${least} or stronger, but the other settings give ${mode}.`)
    }
  }
  if (unverified && isAtLeast(mode, 'verify-ca')) {
    throw new Error("one setting asks to verify the server's certificate, and another to trust any. Keep one.")
  }
  return mode
}

function namedMode(parameters: Parameters): TlsMode | undefined {
  const name = parameters.text('sslMode')
  const mode = MODE_NAMES.get(name?.toLowerCase().replace('_', '-') ?? '')
  if (name !== undefined && !mode) throw new Error(`sslMode must be one of ${MODES.join(', ')}.`)
  return mode
}

/** What the flags that came before `sslMode` mean to each driver. */
function impliedMode(vendor: Vendor, parameters: Parameters, unverified: boolean): TlsMode {
  const ssl = parameters.flag('ssl')
  const verify = parameters.flag('verifyServerCertificate')
  if (ssl === false && vendor !== 'postgresql') return 'disable'
  if (!ssl && !verify && !parameters.flag('requireSSL')) return vendor === 'mariadb' ? 'disable' : 'prefer'
  if (vendor === 'mysql') return verify ? 'verify-ca' : 'require'
  if (unverified || verify === false) return 'require'
  return parameters.flag('disableSslHostnameVerification') ? 'verify-ca' : 'verify-full'
}

function factoryOf(parameters: Parameters): string | undefined {
  const name = parameters.text('sslfactory')
  if (name === undefined) return undefined
  const factory = FACTORY.exec(name)?.[1]
  if (!factory) throw new Error('sslfactory names Java code, which cannot run here. Use sslMode and sslRootCert.')
  // That one is the driver's default.
  return factory === 'LibPQ' ? undefined : factory
}

function authority(parameters: Parameters): SecureContextOptions {
  const file = read(parameters, 'sslRootCert')
  if (!file) return {}
  try {
    const first = new X509Certificate(file)
    return { ca: file.includes('-----BEGIN') ? file : first.toString() }
  } catch {
    throw new Error('sslRootCert must name a file of certificates, in PEM or DER.')
  }
}

function identity(parameters: Parameters): SecureContextOptions {
  const [cert, key] = [read(parameters, 'sslCert'), read(parameters, 'sslKey')]
  if (!cert && !key) return {}
  if (!cert || !key) throw new Error('sslCert and sslKey go together. Set both.')
  try {
    // PostgreSQL's JDBC driver has its keys in DER.
    const format = key.includes('-----BEGIN') ? 'pem' : 'der'
    const opened = createPrivateKey({ key, format, type: 'pkcs8', passphrase: parameters.text('sslPassword') })
    return { cert, key: opened.export({ format: 'pem', type: 'pkcs8' }) }
  } catch {
    throw new Error('sslKey must name a private key in PEM or PKCS #8, with its sslPassword if it has one.')
  }
}

function versions(parameters: Parameters): SecureContextOptions {
  const listed = parameters.text('tlsVersions')?.split(/[\s,;]+/)
  if (!listed) return {}
  const usable = (['TLSv1.2', 'TLSv1.3'] as const).filter((version) => listed.includes(version))
  if (usable.length === 0) throw new Error('tlsVersions must include TLSv1.2 or TLSv1.3.')
  return { minVersion: usable[0], maxVersion: usable.at(-1) }
}

function read(parameters: Parameters, setting: ConnectionProperty): Buffer | undefined {
  const path = parameters.text(setting)
  try {
    return path ? readFileSync(path.replace(/^(?:classpath|file):/, '')) : undefined
  } catch (error) {
    throw new Error(`the file in ${setting} cannot be read (${(error as NodeJS.ErrnoException).code}).`)
  }
}
