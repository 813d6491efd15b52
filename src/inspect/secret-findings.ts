import type { Loaded } from '../config/load.js'
import { isSecretName } from '../config/secret-name.js'
import type { Entry } from '../ini/reading.js'
import type { Warning } from '../support/log.js'
import { quote } from '../support/text.js'

/** In a URL, or in a list of properties. */
const SECRET_INSIDE =
  /(?:(?:secretSalt|password|\bpwd)\s{0,9}[:=]|:\/\/[^/@:\s]+:(?=[^/@\s]+@))\s*(?!\$\{[^:}]+(?::-)?\})[^\s&;,?]/i
const NO_SECRET = /^(?:|null|""|true|false|yes|no|y|n|on|off|0|1|\$[\w-]+|\$\{[^:}]+(?::-)?\})$/i
/** These keys name something; they unlock nothing. */
const NOT_SECRET = /(?:current|cache|primary|public|attribute|session|header)_?key$/i

/** Secrets that are written out in `[main]`. */
export function secretFindings({ sections, graph }: Loaded): Warning[] {
  return [...sections.main, ...sections.filters]
    .filter((entry) => !graph.definitions.has(entry.key) && holdsSecret(entry))
    .map(({ key, line }) => ({
      code: 'secret-in-file',
      message: `${quote(key)} holds a secret. Write \${NAME}, and set that variable where the application runs.`,
      line,
    }))
}

function holdsSecret({ key, value }: Entry): boolean {
  // A map's name says what its values are.
  const names = key
    .split(/[.[\]]/)
    .filter(Boolean)
    .slice(key.endsWith(']') ? -2 : -1)
  const values = /keys$/i.test(key) ? value.split(',').map((pair) => pair.slice(pair.indexOf(':') + 1).trim()) : [value]
  if (names.some((name) => isSecretName(name) && !NOT_SECRET.test(name)))
    return values.some((text) => !NO_SECRET.test(text))
  return !/query$/i.test(key) && SECRET_INSIDE.test(value)
}
