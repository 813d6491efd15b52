import type { Notice } from '../support/log.js'

export type Constructor<T extends object = object> = abstract new (...args: never[]) => T

/** A `$reference` to an object that has one of `methods`, or to any object if there are none. */
export interface Reference {
  /** For messages: "a credentials matcher". */
  readonly kind: string
  readonly methods: readonly string[]
  /** For settings that only our own class, or a subclass, can hold. */
  readonly type?: Constructor
  readonly nullable?: boolean
}

/** What a `[main]` value is converted to. */
export type ValueType =
  | 'text'
  | 'boolean'
  | 'integer'
  | 'number'
  /** Base64, or hexadecimal after `0x`. */
  | 'bytes'
  | 'list'
  | 'set'
  | 'map'
  /** Matched without regard to case. */
  | { readonly oneOf: readonly string[] }
  | { readonly atLeast: number; readonly atMost?: number }
  | Reference
  | { readonly listOf: Reference }

/** What `[main]` knows about a class, and about its subclasses. Its public fields are its properties. */
export interface PluginClass<T extends object = object, Type = ValueType> {
  /** By which `[main]` makes one. A base class has none. */
  readonly names: readonly string[]
  readonly type: Constructor<T>
  /** Types that the property's present value does not show. */
  readonly properties?: Readonly<Record<string, Type>>
  /** Runs once `[main]` is done, and connects to nothing. It gives warnings, and throws for an object that cannot work. */
  review?(object: T): readonly Notice[]
}
