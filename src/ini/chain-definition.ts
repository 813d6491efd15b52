import { ConfigurationError } from '../errors.js'
import { quote } from '../support/text.js'
import { looksLikeCutPermission, refuseCurlyQuotes, refuseWideComma, splitList } from './lists.js'
import { trim } from './spaces.js'

export interface FilterUse {
  readonly name: string
  readonly args: readonly string[]
}

type Warn = (code: string, message: string) => void

/** Reads `filter, filter[argument, argument]`. */
export function parseChain(definition: string, warn: Warn): FilterUse[] {
  refuseCurlyQuotes(definition)
  const uses: FilterUse[] = []
  for (let at = 0; at <= definition.length; ) {
    const nameEnd = findOutsideQuotes(definition, '[,', at)
    const name = readName(definition.slice(at, nameEnd))
    let end = nameEnd
    let args: string[] = []
    if (definition[nameEnd] === '[') {
      const close = findOutsideQuotes(definition, '[]', nameEnd + 1)
      if (definition[close] !== ']') {
        throw new ConfigurationError(`a bracket or quote after ${quote(name)} is never closed. Write filter[a, b].`)
      }
      args = readArguments(name, trim(definition.slice(nameEnd + 1, close)), warn)
      end = findOutsideQuotes(definition, ',', close + 1)
      refuseTrailingText(name, trim(definition.slice(close + 1, end)))
    }
    uses.push({ name, args })
    at = end + 1
  }
  return uses
}

function findOutsideQuotes(text: string, wanted: string, from: number): number {
  let quoted = false
  for (let at = from; at < text.length; at++) {
    if (text[at] === '"') quoted = !quoted
    else if (!quoted && wanted.includes(text.charAt(at))) return at
  }
  return text.length
}

function readName(written: string): string {
  const name = trim(written)
  refuseWideComma(name)
  if (name === '') throw new ConfigurationError('a filter name is missing. Remove the extra comma, or write "anon".')
  if (/\s[#;]/.test(name)) throw new ConfigurationError('a comment needs a line of its own.')
  if (/[\s"\]]/.test(name)) {
    throw new ConfigurationError(`${quote(name)} is not one filter name. Separate filters with commas.`)
  }
  return name
}

function refuseTrailingText(name: string, text: string): void {
  if (text === '') return
  refuseWideComma(text)
  const fix = /^[#;]/.test(text) ? 'A comment needs a line of its own.' : 'Separate filters with commas.'
  throw new ConfigurationError(`there is text after the "]" of ${quote(name)}. ${fix}`)
}

function readArguments(name: string, text: string, warn: Warn): string[] {
  if (text === '') return []
  // Shiro takes the quotes off a lone argument before it splits.
  const lone = /^"([^"]*)"$/.exec(text)?.[1]
  const args = splitList(lone ?? text)
  if (args.includes('')) throw new ConfigurationError(`${quote(name)} has an empty argument. Remove the extra comma.`)
  if (lone !== undefined && args.length > 1) {
    const fix = 'Write each one out: perms[doc:read, doc:write].'
    warn('lone-quoted-argument', `quotes around a lone argument do not hold, so it is split at its commas. ${fix}`)
  } else if (looksLikeCutPermission(text)) {
    warn('unquoted-permission', 'a comma ends the permission here. Write each one out: perms[doc:read, doc:write].')
  }
  return args
}
