import type { Notice } from '../support/log.js'

/** What a `[main]` value is converted to. */
export type PropertyType =
  | 'text'
  | 'boolean'
  | 'integer'
  | 'number'
  /** Base64, or hexadecimal after `0x`. */
  | 'bytes'
  /** The same, except that bad Base64 is read as Shiro 1 read it, with a warning. */
  | 'legacy-bytes'
  /** Lines of `[users]` or `[roles]`, in which a variable's value stays one piece. */
  | 'definitions'
  | 'list'
  | 'set'
  | 'map'
  /** Matched without regard to case. */
  | { readonly oneOf: readonly string[] }
  | { readonly atLeast: number; readonly atMost?: number }
  | Reference
  | { readonly listOf: Reference }

/** A `$reference` to an object that has one of `methods`, or to any object if there are none. */
export interface Reference {
  /** For messages: "a credentials matcher". */
  readonly kind: string
  readonly methods: readonly string[]
  /** For settings that only our own class, or a subclass, can hold. */
  readonly type?: Constructor
  readonly nullable?: boolean
}

export type Constructor<T extends object = object> = abstract new (...args: never[]) => T

/** What `[main]` knows about a built-in class. An entry also covers the subclasses of its `type`. */
export interface ClassEntry<T extends object = object> {
  /** Simple names, which also match under any package of Shiro's, and full names of other projects' classes. */
  readonly names: readonly string[]
  readonly type: Constructor<T>
  /** A warning for naming the class at all. */
  readonly notice?: Notice
  /** Types that the property's present value does not show. */
  readonly properties?: Readonly<Record<string, PropertyType>>
  /** Java's properties that mean nothing on Node, with the reason. They load with a warning. */
  readonly ignored?: Readonly<Record<string, string>>
  /** For some of `ignored`, the value that asks for what we do anyway, and so gets no warning. */
  readonly harmless?: Readonly<Record<string, string>>
  /** Java's properties that cannot be honoured and must not be dropped, with what to do instead. */
  readonly refused?: Readonly<Record<string, string>>
  /** Runs once `[main]` is done, and connects to nothing. It throws an Error for an object that cannot work. */
  review?(object: T): readonly Notice[]
}

/** Checks an entry against its own class, for a list that holds many. */
export function classEntry<T extends object>(entry: ClassEntry<T>): ClassEntry {
  return entry
}

/** The same reason for several properties. */
export function because(reason: string, ...properties: string[]): Record<string, string> {
  return Object.fromEntries(properties.map((property) => [property, reason]))
}
