import { ConfigurationError } from '../errors.js'
import { refuseWideComma } from '../ini/lists.js'
import { SecurityManager } from '../subject/security-manager.js'
import { didYouMean, nearest, quote } from '../support/text.js'
import { FilterChainResolver, ShiroFilter } from '../web/site.js'
import { IniRealm, JndiObjectFactory } from './classes/core.js'
import { DEFAULT_FILTERS } from './classes/filters.js'
import { StandIn } from './stand-in.js'

const PREDEFINED = {
  securityManager: SecurityManager,
  iniRealm: IniRealm,
  filterChainResolver: FilterChainResolver,
  shiroFilter: ShiroFilter,
  ...DEFAULT_FILTERS,
}

export interface Definition {
  readonly name: string
  readonly object: unknown
  readonly line: number | undefined
  readonly origin: 'predefined' | 'supplied' | 'defined'
}

export function isFilter(object: unknown): boolean {
  return typeof object === 'function' || typeof (object as { middleware?: unknown } | null)?.middleware === 'function'
}

/** The named objects of one configuration, and what is known of how each was set up. */
export class ObjectGraph {
  /** In the order of their definition. */
  readonly definitions = new Map<string, Definition>()
  /** The line that made or first changed an object. */
  readonly lines = new Map<object, number | undefined>()
  /** The names that a reference or a chain has used. */
  readonly used = new Set<string>()
  /** Every name that `[main]` defines, so that one used too early is not taken for the application's. */
  readonly later = new Set<string>()
  /** `shiro.loginUrl`, which also holds for filters that are defined later. */
  loginUrl: string | undefined
  readonly #assignments = new Map<object, Map<string, { line: number | undefined; opaque: boolean }>>()

  /** `lenient`: stand in for what only the application has. */
  constructor(
    private readonly supplied: Readonly<Record<string, unknown>>,
    readonly lenient: boolean,
  ) {
    for (const [name, type] of Object.entries(PREDEFINED)) {
      this.definitions.set(name, { name, object: new type(), line: undefined, origin: 'predefined' })
    }
    for (const [name, object] of Object.entries(supplied)) {
      if (object === undefined || object === null)
        throw new ConfigurationError(`${quote(name)} in "objects" is ${object}.`)
      const replacesFilter = Object.hasOwn(DEFAULT_FILTERS, name) && isFilter(object)
      if (name === 'shiro' || (this.definitions.has(name) && !replacesFilter)) {
        throw new ConfigurationError(`${quote(name)} in "objects" is the name of a built-in object. Choose another.`)
      }
      this.define({ name, object, line: undefined, origin: 'supplied' })
    }
  }

  define(definition: Definition): void {
    this.definitions.delete(definition.name)
    this.definitions.set(definition.name, definition)
  }

  get(name: string): unknown {
    const object = this.definitions.get(name)?.object
    return object instanceof JndiObjectFactory ? this.#lookUp(object) : object
  }

  /** `secret`: the name may be a password that starts with `$`, and is not repeated. */
  dereference(name: string, secret: boolean): unknown {
    this.used.add(name)
    if (this.definitions.has(name)) return this.get(name)
    if (secret) {
      if (this.lenient) return new StandIn()
      throw new ConfigurationError('this value starts with "$", but names no object. For plain text, write \\$.')
    }
    refuseWideComma(name)
    if (name.includes(',')) throw new ConfigurationError('this property takes one reference, not a list.')
    if (!/^[^\s$]+$/.test(name))
      throw new ConfigurationError('this value starts with "$", but is not a reference. For plain text, write \\$.')
    return this.missing(
      name,
      `there is no object ${quote(name)}`,
      'Define it on an earlier line, or give it in "objects".',
    )
  }

  /** Throws, unless `name` may be something that the application supplies. */
  missing(name: string, problem: string, fix: string, candidates = [...this.definitions.keys()]): StandIn {
    const swapped = [...name].map(
      (_, at) => name.slice(0, at) + name.charAt(at + 1) + name.charAt(at) + name.slice(at + 2),
    )
    const isSlip =
      nearest(name, candidates, name.length > 3 ? 1 : 0) ?? swapped.find((other) => candidates.includes(other))
    if (!this.lenient || isSlip || this.later.has(name)) {
      throw new ConfigurationError(`${problem}.${didYouMean(isSlip ?? name, candidates)} ${fix}`)
    }
    const object = new StandIn()
    this.define({ name, object, line: undefined, origin: 'supplied' })
    return object
  }

  /** `opaque`: the value was a stand-in, so the property does not show what it would be. */
  noteAssignment(object: object, property: string, line: number | undefined, opaque: boolean): void {
    const known = this.#assignments.get(object) ?? new Map()
    this.#assignments.set(object, known.set(property, { line, opaque }))
  }

  wasAssigned(object: object, property: string): boolean {
    return this.#assignments.get(object)?.has(property) === true
  }

  lineOf(object: object, property: string): number | undefined {
    return this.#assignments.get(object)?.get(property)?.line ?? this.lines.get(object)
  }

  isOpaque(object: object, property?: string): boolean {
    const known = [...(this.#assignments.get(object) ?? [])]
    return known.some(([name, { opaque }]) => opaque && (property === undefined || name === property))
  }

  #lookUp({ resourceName }: JndiObjectFactory): unknown {
    if (!resourceName) throw new ConfigurationError('set the resourceName of a JndiObjectFactory before it is used.')
    const short = resourceName.replace(/^java:\/?comp\/env\//, '')
    const name = [resourceName, short, `java:comp/env/${short}`].find((key) => Object.hasOwn(this.supplied, key))
    if (name !== undefined) return this.supplied[name]
    if (this.lenient) return new StandIn()
    throw new ConfigurationError(
      `there is no JNDI here. Give the object in the "objects" option, under the name ${quote(resourceName)}.`,
    )
  }
}
