import type { Constructor, PluginClass, Reference, ValueType } from '../plugin/plugin-class.js'
import type { Notice } from '../support/log.js'

export type { Constructor, Reference }

export type PropertyType =
  | ValueType
  /** As `bytes`, except that bad Base64 is read as Shiro 1 read it, with a warning. */
  | 'legacy-bytes'
  /** Lines of `[users]` or `[roles]`, in which a variable's value stays one piece. */
  | 'definitions'

/** A built-in class, which Java may have too. Its simple names also match under any package of Shiro's. */
export interface ClassEntry<T extends object = object> extends PluginClass<T, PropertyType> {
  /** A warning for naming the class at all. */
  readonly notice?: Notice
  /** Java's properties that mean nothing on Node, with the reason. They load with a warning. */
  readonly ignored?: Readonly<Record<string, string>>
  /** For some of `ignored`, the value that asks for what we do anyway, and so gets no warning. */
  readonly harmless?: Readonly<Record<string, string>>
  /** Java's properties that cannot be honoured and must not be dropped, with what to do instead. */
  readonly refused?: Readonly<Record<string, string>>
}

/** Checks an entry against its own class, for a list that holds many. */
export function classEntry<T extends object>(entry: ClassEntry<T>): ClassEntry {
  return entry
}

/** The same reason for several properties. */
export function because(reason: string, ...properties: string[]): Record<string, string> {
  return Object.fromEntries(properties.map((property) => [property, reason]))
}
