import { readFileSync } from 'node:fs'
import { inRepository } from '../support/processes.ts'

const cellsOf = (line) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim())

/** The tables of "What ends a login" that begin with "Way in", joined: by row, each cell by its column's title. */
export function readWaysTable() {
  const page = readFileSync(inRepository('docs/security.md'), 'utf8')
  const section = page.split(/^## /m).find((text) => text.startsWith('What ends a login'))
  const rows = {}
  for (const table of section.match(/^\| Way in \|.*\n(?:\|.*\n)+/gm)) {
    const [[, ...titles], , ...lines] = table.trim().split('\n').map(cellsOf)
    for (const [name, ...cells] of lines)
      rows[name] = { ...rows[name], ...Object.fromEntries(titles.map((title, at) => [title, cells[at]])) }
  }
  return rows
}
