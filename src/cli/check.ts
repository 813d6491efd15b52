import type { Loaded } from '../config/load.js'
import { ConfigurationError } from '../errors.js'
import { check, type Finding, loadAlone, takenOnTrust } from '../inspect/check.js'
import { printable } from '../support/text.js'
import { type ApplicationFlags, loadPlugins } from './load-plugins.js'
import { paint, print, wrap } from './output.js'

export interface CheckFlags extends ApplicationFlags {
  json?: boolean
}

const MOST_LINES_SHOWN = 10

/** Exits with 0 for a clean file, 1 for findings, and 2 for a file that does not load. */
export async function runCheck(file: string, flags: CheckFlags): Promise<number> {
  const { json, supplied } = flags
  const plugins = await loadPlugins(flags)
  let loaded: Loaded
  try {
    loaded = loadAlone(file, supplied, plugins)
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error
    reportFailure(file, error, json)
    return 2
  }
  const findings = check(loaded)
  const trusted = takenOnTrust(loaded)
  if (json) {
    printJson({ findings: findings.map((finding) => ({ ...finding, line: finding.line ?? null })), supplied: trusted })
  } else {
    report(printable(file), findings)
    if (trusted.length > 0)
      print(`Not checked, since the application must supply them: ${printable(trusted.join(', '))}`)
  }
  return Math.min(findings.length, 1)
}

const printJson = (value: object) => print(JSON.stringify(value, null, 2))

function reportFailure(
  file: string,
  { file: faulty = file, line, message, reason }: ConfigurationError,
  json = false,
): void {
  const finding = { code: 'does-not-load', severity: 'error', line, message: reason } as const
  if (json) {
    printJson({ findings: [{ ...finding, line: line ?? null, message: faulty === file ? reason : message }] })
  } else {
    printFinding(printable(faulty), { ...finding, count: 1, lines: [] })
    print(`${printable(faulty)} does not load.`)
  }
}

function printFinding(file: string, { code, severity, line, message, count, lines }: Finding): void {
  const place = line === undefined ? file : `${file}:${line}`
  const heading = `${paint('bold', `${place}:`)} ${paint(severity === 'error' ? 'red' : 'yellow', severity)} ${paint('dim', `[${code}]`)}`
  const shown = `${lines.slice(0, MOST_LINES_SHOWN).join(', ')}${lines.length > MOST_LINES_SHOWN ? ', …' : ''}`
  const text = count > 1 ? `${message} (${count} times${lines.length > 1 ? `, on lines ${shown}` : ''})` : message
  print(process.stdout.isTTY ? `${heading}\n  ${wrap(text, 2)}\n` : `${heading} ${text}`)
}

function report(file: string, findings: readonly Finding[]): void {
  for (const finding of findings) printFinding(file, finding)
  const count = (severity: string) => {
    const total = findings.filter((finding) => finding.severity === severity).length
    return `${total} ${severity}${total === 1 ? '' : 's'}`
  }
  print(findings.length === 0 ? `${file}: ${paint('green', 'no findings')}` : `${count('error')}, ${count('warning')}`)
}
