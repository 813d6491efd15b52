import { readFileSync, statSync } from 'node:fs'
import { basename, dirname, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ConfigurationError } from '../errors.js'
import { checkSize } from '../ini/decode.js'
import { readIni, SECTION_NAMES } from '../ini/parse-ini.js'
import type { Entry } from '../ini/reading.js'
import type { Warn } from '../support/log.js'
import { didYouMean, messageOf, printable, quote } from '../support/text.js'
import type { ShiroOptions } from './options.js'

export type SectionName = (typeof SECTION_NAMES)[number]
export type Sections = Record<SectionName, Entry[]>

export interface Location {
  /** As it was given, for messages. */
  readonly file: string | undefined
  /** Fixed at the first load, so that a reload does not depend on the working directory. */
  readonly path: string | undefined
  /** Modules and other files are found from here. */
  readonly folder: string
}

export function locate(options: ShiroOptions): Location {
  const inline = options.ini !== undefined || SECTION_NAMES.some((name) => options[name] !== undefined)
  const given = options.file ?? (inline ? undefined : 'shiro.ini')
  return given === undefined
    ? { file: undefined, path: undefined, folder: process.cwd() }
    : locateFile(given, process.cwd())
}

export function locateFile(given: string | URL, from: string): Location & { path: string } {
  const text = String(given)
  if (/[\r\n]/.test(text)) throw new ConfigurationError("a path was expected. Give a file's text as { ini: text }.")
  if (/^(?!file:)[a-z][a-z\d+.-]+:\/\/|^url:/i.test(text))
    throw new ConfigurationError('only a local file can be read.')
  const file = text.startsWith('file://') ? pathOfUrl(text) : text.replace(/^(?:classpath:\/?|file:)/, '')
  const path = resolve(from, file)
  return { file: printable(file), path, folder: dirname(path) }
}

function pathOfUrl(url: string): string {
  try {
    return fileURLToPath(url)
  } catch (cause) {
    throw new ConfigurationError(`the file URL is not valid: ${messageOf(cause)}`, { cause })
  }
}

export function readFile(path: string): Buffer {
  try {
    checkSize(statSync(path).size)
    return readFileSync(path)
  } catch (cause) {
    if (cause instanceof ConfigurationError) throw cause
    const missing = (cause as NodeJS.ErrnoException).code === 'ENOENT'
    const reason = missing
      ? `there is no file ${printable(path)}.${basename(path) === 'shiro.ini' ? ' "npx shiro init" writes a starter file.' : ''}`
      : messageOf(cause)
    throw new ConfigurationError(reason, { cause })
  }
}

/** The file's sections, followed by those given as objects. */
export function readSections(options: ShiroOptions, path: string | undefined, warn: Warn): Sections {
  const sections: Sections = { main: [], filters: [], users: [], roles: [], urls: [] }
  const found = readIni(path === undefined ? (options.ini ?? '') : readFile(path), warn)
  for (const { name, line, entries } of found) {
    const stray = entries.find(({ key }) => /^[[［【]/.test(key))
    if (stray) {
      throw new ConfigurationError('this looks like a header, which must stand alone on its line.', {
        line: stray.line,
      })
    }
    // As in Shiro, what stands before the first header is [main] if there is no other.
    const meant = name === '' && !found.some((other) => other.name === 'main') ? 'main' : name
    const known = SECTION_NAMES.find((section) => section === meant)
    if (known) sections[known] = entries
    else if (name === '')
      warn('unknown-section', 'lines before the first header are not read. Move them under one.', entries[0]?.line)
    else warn('unknown-section', `the section ${quote(name)} is not read.${didYouMean(name, SECTION_NAMES)}`, line)
  }
  for (const name of SECTION_NAMES) {
    const given = options[name]
    if (!given) continue
    for (const { key, line } of sections[name]) {
      if (name !== 'urls' && Object.hasOwn(given, key))
        warn('repeated-key', `the option "${name}" sets this too, and wins.`, line)
    }
    sections[name] = sections[name].concat(entriesOf(name, given))
  }
  return sections
}

function entriesOf(section: SectionName, given: object): Entry[] {
  const holdsValues = section === 'main' || section === 'filters'
  return Object.entries(given).map(([key, value]) => {
    const isWord = holdsValues && (typeof value === 'boolean' || value === null)
    if (typeof value !== 'string' && !isWord)
      throw new ConfigurationError(`${quote(key)} in "${section}" must be text.`)
    if (key.trim() === '') throw new ConfigurationError(`"${section}" has an entry without a name.`)
    return { key: key.trim(), value: String(value).trim(), line: undefined }
  })
}
