import { Journal } from '../config/journal.js'
import { type Loaded, load } from '../config/load.js'
import { locate } from '../config/source.js'
import { StandIn } from '../config/stand-in.js'
import { ConfigurationError } from '../errors.js'
import type { Plugin } from '../plugin/define-plugin.js'
import { LastingState } from '../subject/lasting-state.js'
import { Log, type Warning } from '../support/log.js'
import { doubtAbout, namesInDoubt } from './doubtful-names.js'
import { AT_STARTUP, ERRORS, ONLY_IN_CHECK } from './findings.js'
import { inLineOrder } from './startup-warnings.js'

/** All the places where one code has one cause. `line` and `message` are those of the first. */
export interface Finding extends Warning {
  /** `error`: something does not work as written, or lets anybody in. */
  severity: 'error' | 'warning'
  count: number
  readonly lines: number[]
}

/** Loads a file without the application: nothing is started, connected to or imported. `supplied` names its objects and classes. */
export function loadAlone(file: string, supplied: readonly string[] = [], plugins: readonly Plugin[] = []): Loaded {
  try {
    return loadWithStandIns(file, supplied, plugins)
  } catch (error) {
    if (!(error instanceof ConfigurationError) || error.reason.includes('Did you mean')) throw error
    const [loaded, names] = readAsTheApplications(file, supplied, plugins, () => true) ?? []
    if (!loaded || !names) throw error
    const message = `start-up fails: ${error.reason} ${doubtAbout(names)}`
    return { ...loaded, warnings: [...loaded.warnings, { code: 'built-in-name', message, line: error.line }] }
  }
}

function loadWithStandIns(file: string, supplied: readonly string[], plugins: readonly Plugin[]): Loaded {
  const lasting = new LastingState(new Log({ warn() {}, error() {} }))
  const isClass = (name: string) => /^[A-Z]|\./.test(name)
  const classes = Object.fromEntries(supplied.filter(isClass).map((name) => [name, StandIn]))
  const objects = Object.fromEntries(supplied.filter((name) => !isClass(name)).map((name) => [name, new StandIn()]))
  return load(
    { classes, objects, plugins },
    { location: locate({ file }), lasting, journal: new Journal(), lenient: true },
  )
}

/** The file as it is if one of the names in doubt, or else all of them, are the application's and not ours. */
function readAsTheApplications(
  file: string,
  supplied: readonly string[],
  plugins: readonly Plugin[],
  helps: (loaded: Loaded) => boolean,
): [Loaded, string[]] | undefined {
  const doubtful = namesInDoubt(file).filter((name) => !supplied.includes(name))
  for (const names of [...doubtful.map((name) => [name]), ...(doubtful.length > 1 ? [doubtful] : [])]) {
    try {
      const loaded = loadWithStandIns(file, [...supplied, ...names], plugins)
      if (helps(loaded)) return [loaded, names]
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error
    }
  }
  return undefined
}

/** The names that stand for something which only the application has. */
export function takenOnTrust({ graph }: Loaded): string[] {
  return [...graph.definitions.values()].filter(({ object }) => object instanceof StandIn).map(({ name }) => name)
}

export function check(loaded: Loaded): Finding[] {
  const findings = findingsOf(loaded)
  const { path } = loaded.location
  const errors = findings.filter(({ severity }) => severity === 'error')
  if (errors.length === 0 || path === undefined) return findings
  const key = ({ code, line }: Finding) => `${code} ${line}`
  const goneFrom = (other: Loaded) => {
    const left = new Set(findingsOf(other).map(key))
    return errors.filter((error) => !left.has(key(error)))
  }
  // A realm that cannot be seen silences these, whatever it is called.
  const isCured = (other: Loaded) =>
    goneFrom(other).some(({ code }) => !/^unknown-(?:role|permission|user)$/.test(code))
  const [other, names = []] = readAsTheApplications(path, loaded.suppliedNames, loaded.plugins, isCured) ?? []
  const doubted = new Set(other ? goneFrom(other) : [])
  return findings.map((finding) =>
    doubted.has(finding)
      ? { ...finding, severity: 'warning', message: `${finding.message} ${doubtAbout(names)}` }
      : finding,
  )
}

function findingsOf(loaded: Loaded): Finding[] {
  const byCause = new Map<string, Finding>()
  const found = inLineOrder([...AT_STARTUP, ...ONLY_IN_CHECK].flatMap((find) => find(loaded, false)))
  for (const { code, line, message } of found) {
    // Whose password it is makes no other cause.
    const cause = `${code} ${message.replace(/^the password of ".*?" /, '')}`
    const severity = ERRORS.has(code) ? 'error' : 'warning'
    const finding = byCause.get(cause) ?? { code, severity, line, message, count: 0, lines: [] }
    byCause.set(cause, finding)
    finding.count++
    if (line !== undefined && line !== finding.lines.at(-1)) finding.lines.push(line)
  }
  return [...byCause.values()]
}
