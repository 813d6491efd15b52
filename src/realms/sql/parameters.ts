import { didYouMean, quote } from '../../support/text.js'
import { type ConnectionProperty, HONOURED, IGNORED, REFUSED, SETTING_NAMES } from './java-properties.js'

const YES = /^(?:true|yes|y|on|1)$/i
const NO = /^(?:false|no|n|off|0)$/i
const MOST = { port: 65_535, size: 10_000 }
// What most MySQL URLs carry, and what we do anyway.
const ALREADY_SO = /^(?:useUnicode=true|characterEncoding=utf-?8(?:mb4)?)$/i

/** A data source's settings under one name each, whichever of Java's names they were given by. */
export class Parameters {
  readonly #values = new Map<ConnectionProperty, string>()
  readonly #ignored = new Set<string>()

  /** The parameters that mean nothing here. */
  get ignored(): string[] {
    return [...this.#ignored]
  }

  text(setting: ConnectionProperty): string | undefined {
    return this.#values.get(setting)
  }

  flag(setting: ConnectionProperty): boolean | undefined {
    return this.#values.has(setting) ? this.#values.get(setting) === 'true' : undefined
  }

  number(setting: ConnectionProperty): number | undefined {
    return this.#values.has(setting) ? Number(this.#values.get(setting)) : undefined
  }

  set(setting: ConnectionProperty, value: unknown, name: string = setting): void {
    if (value === undefined || value === null || isDefaultPort(setting, value)) this.#values.delete(setting)
    else this.#values.set(setting, normalise(setting, String(value), name))
  }

  /** Takes a URL's parameters or a list of driver properties. A name alone, as in `?ssl`, switches a flag on. */
  addAll(pairs: readonly (readonly [string, string | undefined])[], source: string, mayBePassword = false): void {
    let afterPassword = mayBePassword
    for (const [at, [name, value]] of pairs.entries()) {
      const setting = SETTING_NAMES.get(name)
      if (setting) {
        const text = value ?? (HONOURED[setting][0] === 'flag' ? 'true' : '')
        if (!isDefaultPort(setting, text)) this.#add(setting, normalise(setting, text, name))
      } else if (Object.hasOwn(REFUSED, name)) throw new Error(`${name} cannot be honoured: ${REFUSED[name]}.`)
      else if (!Object.hasOwn(IGNORED, name))
        throw unknownParameter(name, `parameter ${at + 1} of ${source}`, afterPassword)
      else if (!ALREADY_SO.test(`${name}=${value}`)) this.#ignored.add(name)
      afterPassword ||= /password/i.test(name)
    }
  }

  merge(other: Parameters): void {
    for (const [setting, value] of other.#values) this.#add(setting, value)
    for (const name of other.#ignored) this.#ignored.add(name)
  }

  /** Java's drivers disagree on whether the URL or the property wins, so neither does. */
  #add(setting: ConnectionProperty, value: string): void {
    if ((this.#values.get(setting) ?? value) !== value) {
      throw new Error(`${setting} is given twice, with different values. Keep one.`)
    }
    this.#values.set(setting, value)
  }
}

/** PostgreSQL's Java data sources take port 0 for "not set". */
function isDefaultPort(setting: ConnectionProperty, value: unknown): boolean {
  return setting === 'portNumber' && String(value) === '0'
}

function normalise(setting: ConnectionProperty, value: string, name: string): string {
  const [kind] = HONOURED[setting]
  // The protocols end a string at NUL, so what follows one would be read as another setting.
  if (value.includes('\0')) throw new Error(`${name} holds a NUL character.`)
  if (kind === 'text') return value
  if (kind === 'flag') {
    if (!YES.test(value) && !NO.test(value)) throw new Error(`${name} must be true or false.`)
    return String(YES.test(value))
  }
  if (!/^\d+$/.test(value) || Number(value) < 1 || Number(value) > MOST[kind]) {
    throw new Error(`${name} must be a whole number from 1 to ${MOST[kind]}.`)
  }
  return String(Number(value))
}

/** Java skips a parameter that it does not know. A misspelt `sslmode` must not get that far. */
function unknownParameter(name: string, place: string, mayBePassword: boolean): Error {
  const hint = didYouMean(name, [...SETTING_NAMES.keys(), ...Object.keys(IGNORED)])
  // A password that holds a separator spills into the names that follow it.
  const shown = mayBePassword || !/^[\w.]+$/.test(name) ? '' : `, ${quote(name)},`
  return new Error(`${place}${shown} is not known here. Remove it, or pass your own pool.${hint}`)
}
