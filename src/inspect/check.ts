import { isSecretName } from '../config/convert.js'
import { Journal } from '../config/journal.js'
import { type Loaded, load } from '../config/load.js'
import { locate } from '../config/source.js'
import type { Entry } from '../ini/reading.js'
import { Continuity } from '../subject/authority.js'
import { Log, type Warning } from '../support/log.js'
import { quote } from '../support/text.js'
import { CsrfFilter } from '../web/filters/csrf.js'
import { SslFilter } from '../web/filters/ssl.js'
import { passwordFindings } from './password-findings.js'
import { inLineOrder, startupWarnings } from './startup-warnings.js'

export interface Finding extends Warning {
  /** `error`: something does not work as written, or lets anybody in. */
  readonly severity: 'error' | 'warning'
}

const ERRORS = new Set([
  'unreachable-rule',
  'login-unreachable',
  'unauthorized-url-unreachable',
  'unknown-role',
  'unknown-permission',
  'unknown-user',
  'unknown-parameter',
  'no-authorized-ips',
  'unusable-password',
  'allow-all-credentials',
])

/** Loads a file without the application: nothing is started, connected to or imported. */
export function loadAlone(file: string): Loaded {
  const continuity = new Continuity(new Log({ warn() {}, error() {} }))
  return load({}, { location: locate({ file }), continuity, journal: new Journal(), lenient: true })
}

export function check(loaded: Loaded): Finding[] {
  const found = inLineOrder([
    ...startupWarnings(loaded, false),
    ...passwordFindings(loaded, ['plain', 'weak']),
    ...[...loaded.sections.main, ...loaded.sections.filters].flatMap((entry) => writtenSecret(entry, loaded)),
    ...disabledGuards(loaded),
  ])
  return found.map(({ code, line, message }) => ({
    code,
    severity: ERRORS.has(code) ? 'error' : 'warning',
    line,
    message,
  }))
}

const SECRET_INSIDE =
  /(?:secretSalt\s*:|[?&;](?:password|pwd)=|:\/\/[^/@:\s]+:(?=[^/@\s]+@))\s*(?!\$\{[^:}]+(?::-)?\})[^\s&;,]/i
const NO_SECRET = /^(?:|null|""|true|false|\$[\w-]+|\$\{[^:}]+(?::-)?\})$/i

function writtenSecret({ key, value, line }: Entry, { graph }: Loaded): Warning[] {
  const names = key.split(/[.[\]]/).filter(Boolean)
  if (graph.definitions.has(key)) return []
  // A map's name says what its values are.
  const isNamedSo = names.slice(key.endsWith(']') ? -2 : -1).some(isSecretName)
  const values = /keys$/i.test(key) ? value.split(',').map((pair) => pair.slice(pair.indexOf(':') + 1).trim()) : [value]
  if (!(isNamedSo && values.some((text) => !NO_SECRET.test(text))) && !SECRET_INSIDE.test(value)) return []
  const message = `${quote(key)} holds a secret. Write \${NAME}, and set that variable where the application runs.`
  return [{ code: 'secret-in-file', message, line }]
}

function disabledGuards({ graph }: Loaded): Warning[] {
  return [...graph.definitions.values()].flatMap(({ name, object }) => {
    if (!(object instanceof SslFilter || object instanceof CsrfFilter) || object.enabled) return []
    const [code, effect] =
      object instanceof SslFilter
        ? ['ssl-disabled', 'its rules accept plain HTTP. For development only, write ${SSL_ENABLED:-true}']
        : ['csrf-disabled', 'other sites can post as your users. Use csrf.trustedOrigins, or noCsrf on single rules']
    return { code, message: `${name} is disabled, so ${effect}.`, line: graph.lineOf(object, 'enabled') }
  })
}
