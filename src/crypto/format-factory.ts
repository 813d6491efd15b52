import { CryptoError } from '../errors.js'
import { quote } from '../support/text.js'
import { Base64Format, type HashFormat, HexFormat, Shiro1CryptFormat, Shiro2CryptFormat } from './formats.js'

type FormatClass = new () => HashFormat

const SHIRO_PACKAGE = 'org.apache.shiro.crypto.hash.format.'
const SUFFIXES = ['', 'Format', 'HashFormat', 'CryptFormat']
const BY_ID: Record<string, FormatClass> = {
  hex: HexFormat,
  base64: Base64Format,
  shiro1: Shiro1CryptFormat,
  shiro2: Shiro2CryptFormat,
}
const BY_CLASS_NAME: Record<string, FormatClass> = { HexFormat, Base64Format, Shiro1CryptFormat, Shiro2CryptFormat }

/** Finds a format among the built-in ones and `classes`. It never loads a module, whatever a stored hash names. */
export class DefaultHashFormatFactory {
  /** For each id, the name of a class, or a format itself. */
  formatClassNames: Record<string, string | HashFormat> = {}
  /** With `com.acme` here, the id `ldap` finds `com.acme.Ldap`, `LdapFormat`, `LdapHashFormat` or `LdapCryptFormat`. */
  searchPackages: Set<string> | readonly string[] = new Set()
  /** The application's classes by name. The loader sets this to its `classes` option. */
  classes: Readonly<Record<string, abstract new (...args: never[]) => object>> = {}

  /** Takes a stored `$id$...` string, an id such as `hex` or `shiro1`, or the name of a class. */
  getInstance(text: string): HashFormat | undefined {
    if (typeof text !== 'string') return undefined
    const name = text.startsWith('$') ? (text.split('$', 2)[1] ?? '') : text
    const alias = own(this.formatClassNames, name)
    if (typeof alias === 'object') return alias
    const Format =
      alias === undefined
        ? (own(BY_ID, name.toLowerCase()) ?? this.#classNamed(name) ?? this.#search(name))
        : this.#classNamed(alias)
    return Format && new Format()
  }

  /** @internal */
  checkAliases(): void {
    for (const id of Object.keys(this.formatClassNames)) {
      if (typeof this.getInstance(id)?.format === 'function') continue
      throw new CryptoError(
        `formatClassNames gives no hash format for ${quote(id)}. Add its class to the classes option`,
      )
    }
  }

  #classNamed(name: string): FormatClass | undefined {
    const type = own(this.classes, name)
    // A stored hash picks the name, so it must not be able to construct a realm or any other class.
    if (typeof type?.prototype?.format === 'function') return type as FormatClass
    return own(BY_CLASS_NAME, name.startsWith(SHIRO_PACKAGE) ? name.slice(SHIRO_PACKAGE.length) : name)
  }

  #search(id: string): FormatClass | undefined {
    const stems = [id, id.charAt(0).toUpperCase() + id.slice(1)]
    return [...this.searchPackages]
      .flatMap((prefix) => stems.flatMap((stem) => SUFFIXES.map((suffix) => `${prefix}.${stem}${suffix}`)))
      .map((name) => this.#classNamed(name))
      .find((type) => type !== undefined)
  }
}

function own<T>(record: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined
}
