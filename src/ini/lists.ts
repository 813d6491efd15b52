import { ConfigurationError } from '../errors.js'
import { trim } from './spaces.js'

/** Splits at commas. Double quotes protect a comma and are dropped; two inside quotes stand for one. */
export function splitList(text: string): string[] {
  const items: string[] = []
  let item = ''
  let quoted = false
  for (const piece of text.split(/("+|,)/)) {
    if (piece[0] === '"') {
      for (let left = piece.length; left > 0; left--) {
        if (quoted && left > 1) [item, left] = [`${item}"`, left - 1]
        else quoted = !quoted
      }
    } else if (piece === ',' && !quoted) {
      items.push(trim(item))
      item = ''
    } else {
      if (!quoted) refuseWideComma(piece)
      item += piece
    }
  }
  if (quoted) {
    throw new ConfigurationError('a double quote is never closed. For a quote as text, write "" inside quotes.')
  }
  items.push(trim(item))
  return items
}

export function refuseWideComma(text: string): void {
  if (/[，、﹐]/.test(text)) {
    throw new ConfigurationError('a full-width comma does not separate. Write a plain ",", or quote the text.')
  }
}

export function refuseCurlyQuotes(text: string): void {
  if (/[“”„＂]/.test(text)) throw new ConfigurationError('curly quotes do not quote. Write plain ones (").')
}

/** `doc:read,write` without quotes is the two permissions `doc:read` and `write`. A space after the comma shows intent. */
export function looksLikeCutPermission(text: string): boolean {
  const pieces = text.replace(/"[^"]*"/g, '""').split(',')
  const firstPart = (permission: string) => trim(permission).split(':', 1)[0]
  return pieces.some((piece, at) => {
    const before = pieces[at - 1]
    if (!before?.includes(':') || /^[\s"]/.test(piece)) return false
    return !piece.includes(':') || (firstPart(piece) !== firstPart(before) && /:(\d+|\*|\{\w+\})$/.test(piece))
  })
}
