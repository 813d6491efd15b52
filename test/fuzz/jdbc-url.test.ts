import fc from 'fast-check'
import { expect, test } from 'vitest'
import { IGNORED, REFUSED, SETTING_NAMES } from '../../src/realms/sql/java-properties.js'
import { parseJdbcUrl } from '../../src/realms/sql/jdbc-url.js'
import { scanSql } from '../../src/realms/sql/placeholders.js'
import { readSettings } from '../../src/realms/sql/settings.js'
import { isAtLeast } from '../../src/realms/sql/tls.js'

const RUNS = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 1) }
const holds = (...property) => fc.assert(fc.property(...property), RUNS)

/** A refusal is a plain Error. A TypeError or URIError would be a crash. */
function outcome(work) {
  try {
    return { value: work() }
  } catch (error) {
    expect(error.constructor).toBe(Error)
    return { message: error.message }
  }
}

const read = (url) =>
  outcome(() => {
    const { vendor, parameters } = parseJdbcUrl(url)
    return readSettings(vendor, parameters)
  })

const joined = (parts) => fc.array(parts, { maxLength: 12 }).map((list) => list.join(''))
const vendor = fc.constantFrom('postgresql', 'mysql', 'mariadb')
const anyText = fc.string({ unit: 'binary' })
const marks = fc.constantFrom(...'/:@?&=#%;,[]+ \n\0', '//', '%00', '%2', '::1', '5432', 'db', '__proto__', '\ud800')
const names = fc.constantFrom(...SETTING_NAMES.keys(), ...Object.keys(IGNORED), ...Object.keys(REFUSED))

test('any text gives settings or a refusal', () => {
  const start = fc.constantFrom('', 'jdbc:', 'jdbc:mysql://', 'jdbc:postgresql:', 'jdbc:sqlite:', 'postgres://db/a?')
  holds(start, joined(fc.oneof(marks, marks, names, anyText)), (prefix, rest) => {
    const { value } = read(prefix + rest)
    if (value && value.dialect !== 'sqlite') {
      expect(value.host).toMatch(/^[\w.:%-]+$/)
      expect(value.port >= 1 && value.port <= 65_535).toBe(true)
    }
  })
})

test('what is encoded comes back as it was', () => {
  const text = anyText.filter((one) => one !== '' && !one.includes('\0'))
  holds(vendor, text, text, text, fc.boolean(), (scheme, user, password, database, inFront) => {
    const [name, secret, path] = [user, password, database].map(encodeURIComponent)
    const rest = inFront ? `${name}:${secret}@db/${path}` : `db/${path}?user=${name}&password=${secret}`
    expect(read(`jdbc:${scheme}://${rest}`).value).toMatchObject({ host: 'db', user, password, database })
  })
})

test('no piece of a password reaches a message, however badly it is escaped', () => {
  const password = joined(fc.oneof(marks, fc.constant('hunter2')))
  holds(vendor, password, fc.boolean(), (scheme, secret, inFront) => {
    const { message = '' } = read(`jdbc:${scheme}://${inFront ? `app:${secret}@db/a` : `db/a?password=${secret}`}`)
    expect(message).not.toContain('hunter2')
  })
})

test('no mix of settings gives less TLS than one of them asks for', () => {
  const asks = {
    'ssl=true': 'require',
    'requireSSL=true': 'require',
    'sslmode=require': 'require',
    'verifyServerCertificate=true': 'verify-ca',
    'sslMode=VERIFY_CA': 'verify-ca',
    'sslMode=verify-full': 'verify-full',
  }
  const others = [
    ...['useSSL=false', 'requireSSL=false', 'verifyServerCertificate=false', 'sslmode=disable', 'sslmode=allow'],
    ...[
      'trustServerCertificate',
      'disableSslHostnameVerification',
      'sslfactory=org.postgresql.ssl.NonValidatingFactory',
    ],
  ]
  holds(vendor, fc.shuffledSubarray([...Object.keys(asks), ...others], { maxLength: 3 }), (scheme, pairs) => {
    const { value } = read(`jdbc:${scheme}://db/a?${pairs.join('&')}`)
    for (const pair of value ? pairs : []) expect(isAtLeast(value.tls.mode, asks[pair] ?? 'disable')).toBe(true)
  })
})

test('scanning any SQL changes nothing but its placeholders', () => {
  const pieces = fc.constantFrom(...'?\'"`[]\\#$ \nEa', '--', '/*', '*/', '$$', '$a$')
  holds(fc.constantFrom('mysql', 'sqlite', 'postgresql'), joined(fc.oneof(pieces, pieces, anyText)), (dialect, sql) => {
    const { value } = outcome(() => scanSql(sql, dialect))
    const rest = (text) => text.replace(/[?$\d ]/g, '')
    if (value) expect(rest(value.text)).toBe(rest(sql))
  })
})
