import type { Dialect } from './database.js'
import { endOfStatement, scanSql } from './placeholders.js'

const WORD = String.raw`[\p{L}_][\p{L}\d_$]*`
const COLUMN = String.raw`(?<column>${WORD}(?:\.${WORD})*)`
const START = String.raw`\b(?:where|on|and|or)\b[\s(]*`
const END = String.raw`[\s)]*(?:$|\b(?:and|or|where|group|order|join|left|inner)\b)`
// Doing one of these twice is the same as doing it once, so the column itself is a name that finds its row.
const side = (operand: string) => String.raw`(?:(?:lower|upper|trim)\s*\(\s*)*${operand}[\s)]*(?:collate\s+${WORD}\s*)?`
const TYPED = side(String.raw`\?`)
const COMPARISONS = [
  String.raw`${START}${side(COLUMN)}(?:=|\bi?like\b)\s*${TYPED}${END}`,
  String.raw`${START}${TYPED}=\s*${side(COLUMN)}${END}`,
  String.raw`${START}${TYPED}in\s*\(\s*${side(COLUMN)}[,)]`,
].map((pattern) => new RegExp(pattern, 'diu'))
const PLAIN_COMPARISON = new RegExp(String.raw`${START}${COLUMN}\s*=\s*\?`, 'diu')

/**
 * Turns `accountQuery` round, to take the stored name. In `where email = ? and enabled`, the `?` becomes `email`, which
 * gives every account that some typed name reaches, under the same conditions; the principal then picks one.
 * Undefined for a query in which that might mean something else.
 */
export function byPrincipal(sql: string, dialect: Dialect): string | undefined {
  return turnRound(sql, dialect, 'principal')
}

/** The same for a query whose stored name is in `column`, as the database has named it. */
export function byColumn(sql: string, dialect: Dialect, column: string): string | undefined {
  const mark = dialect === 'mysql' ? '`' : '"'
  return turnRound(sql, dialect, `shiro_account.${mark}${column.replaceAll(mark, mark + mark)}${mark}`)
}

function turnRound(sql: string, dialect: Dialect, column: string): string | undefined {
  const whole = scanSql(sql, dialect).outline
  const outline = whole.slice(0, endOfStatement(whole)).replace(/\blimit\s+\d+$/i, '')
  const at = outline.indexOf('?')
  if (!/^\s*select\b/i.test(outline) || isInSubquery(outline, at)) return undefined
  if (/\b(?:limit|offset|fetch|union|intersect|except|over|for)\b/i.test(outline)) return undefined
  // Without "group by", these would sum up every account.
  if (/\b(?:count|min|max|sum|group_\w+|\w+_?agg|\w+_group_\w+)\s*\(/i.test(withoutSubqueries(outline))) {
    if (!/\bgroup\s+by\b/i.test(outline)) return undefined
  }
  const place = COMPARISONS.map((pattern) => pattern.exec(outline)?.indices?.groups?.column).find(Boolean)
  if (!place) return undefined
  const everybody = `${sql.slice(0, at)} ${sql.slice(...place)} ${sql.slice(at + 1, outline.length)}`
  return `select * from (${everybody}\n) shiro_account where ${column} = ?`
}

/**
 * Makes a query for one name find it in any case, and with `ss` for `s`, when it is given what `foldName` gives.
 * Undefined unless it compares a column with `= ?`.
 */
export function byFoldedName(sql: string, dialect: Dialect): string | undefined {
  const whole = scanSql(sql, dialect).outline
  const place = PLAIN_COMPARISON.exec(whole.slice(0, endOfStatement(whole)))?.indices?.groups?.column
  if (!place) return undefined
  const folded = `replace(replace(lower(cast(${sql.slice(...place)} as ${dialect === 'mysql' ? 'char' : 'text'})), 'ss', 's'), 'ss', 's')`
  return sql.slice(0, place[0]) + folded + sql.slice(place[1])
}

function isInSubquery(outline: string, at: number): boolean {
  return withoutSubqueries(outline)[at] !== '?'
}

/** Of the same length, with spaces for each `(select ...)`. */
function withoutSubqueries(outline: string): string {
  let depth = 0
  return outline.replace(/\(\s*(?:select|with)\b|./gis, (token) => {
    if (token.length > 1 || (depth > 0 && token === '(')) depth++
    const kept = depth > 0 ? ' '.repeat(token.length) : token
    if (depth > 0 && token === ')') depth--
    return kept
  })
}
