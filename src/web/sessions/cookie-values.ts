import { parse } from 'cookie'
import type { CookieOptions } from '../cookies.js'

/** With more cookies of one name than this, none counts. */
export const MOST_DUPLICATES = 8

/** Cookies of other paths or domains can share a name, and the browser sends them all. `first` is the parsed one. */
export function valuesOf(name: string, first: string | undefined, header = ''): string[] {
  if (first === undefined) return []
  if (header.indexOf(name) === header.lastIndexOf(name)) return [first]
  const values = new Set(header.split(';').flatMap((pair) => parse(pair)[name] ?? []))
  return values.size > MOST_DUPLICATES ? [] : [...values]
}

/** Browsers drop a cookie that does not keep the promise of its name's prefix. */
export function fitToName<Options extends Omit<CookieOptions, 'maxAge'>>(name: string, options: Options): Options {
  if (/^__Host-/i.test(name)) return { ...options, secure: true, path: '/', domain: undefined }
  return /^__Secure-/i.test(name) ? { ...options, secure: true } : options
}
