import { ConfigurationError } from '../errors.js'
import { check, type Finding, loadAlone, takenOnTrust } from '../inspect/check.js'
import { printable } from '../support/text.js'
import { paint, print, wrap } from './output.js'

export interface CheckFlags {
  json?: boolean
  supplied?: string[]
}

/** Exits with 0 for a clean file, 1 for findings, and 2 for a file that does not load. */
export function runCheck(file: string, { json, supplied }: CheckFlags): number {
  let findings: Finding[]
  let trusted: string[] = []
  let faultyFile: string | undefined
  try {
    const loaded = loadAlone(file, supplied)
    findings = check(loaded)
    trusted = takenOnTrust(loaded)
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error
    faultyFile = error.file ?? file
    findings = [
      {
        code: 'does-not-load',
        severity: 'error',
        line: error.line,
        message: json && faultyFile !== file ? error.message : error.reason,
      },
    ]
  }
  if (json)
    print(
      JSON.stringify({ findings: findings.map((finding) => ({ ...finding, line: finding.line ?? null })) }, null, 2),
    )
  else report(printable(faultyFile ?? file), findings, faultyFile === undefined)
  if (!json && trusted.length > 0)
    print(`Not checked, since the application must supply them: ${printable(trusted.join(', '))}`)
  return faultyFile === undefined ? Math.min(findings.length, 1) : 2
}

function report(file: string, findings: readonly Finding[], loads: boolean): void {
  for (const { code, severity, line, message } of findings) {
    const place = line === undefined ? file : `${file}:${line}`
    const heading = `${paint('bold', `${place}:`)} ${paint(severity === 'error' ? 'red' : 'yellow', severity)} ${paint('dim', `[${code}]`)}`
    print(process.stdout.isTTY ? `${heading}\n  ${wrap(message, 2)}\n` : `${heading} ${message}`)
  }
  const count = (severity: string) => {
    const total = findings.filter((finding) => finding.severity === severity).length
    return `${total} ${severity}${total === 1 ? '' : 's'}`
  }
  if (!loads) print(`${file} does not load.`)
  else
    print(
      findings.length === 0 ? `${file}: ${paint('green', 'no findings')}` : `${count('error')}, ${count('warning')}`,
    )
}
