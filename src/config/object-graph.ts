import { ConfigurationError } from '../errors.js'
import { refuseWideComma } from '../ini/lists.js'
import { SecurityManager } from '../subject/security-manager.js'
import { didYouMean, nearest, quote } from '../support/text.js'
import { assignUndoably } from '../support/undoable.js'
import { FilterChainResolver, ShiroFilter } from '../web/site.js'
import { IniRealm, JndiObjectFactory } from './classes/core.js'
import { DEFAULT_FILTERS } from './classes/filters.js'
import { type Filters, LATER_FILTERS } from './classes/later-filters.js'
import { Journal } from './journal.js'
import { Lacking } from './lacking-classes.js'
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
  /** The objects whose settings a line has changed, by the first such line. */
  readonly changed = new Map<unknown, number | undefined>()
  /** The definitions without those that were guessed. */
  readonly #named = new Map<string, Definition>()
  readonly #laterFilters: Filters
  readonly #origins = new Map<unknown, Definition['origin']>()
  readonly #assignments = new Map<object, Map<string, number | undefined>>()
  readonly #opaque = new Map<object, Set<string>>()

  /** `lenient`: stand in for what only the application has. */
  constructor(
    private readonly supplied: Readonly<Record<string, unknown>>,
    readonly lenient: boolean,
    readonly journal = new Journal(),
    pluginFilters: Filters = {},
  ) {
    const taken = Object.keys(pluginFilters).find((name) => name === 'shiro' || Object.hasOwn(PREDEFINED, name))
    if (taken) throw new ConfigurationError(`a plug-in's filter ${quote(taken)} has the name of a built-in object.`)
    this.#laterFilters = { ...LATER_FILTERS, ...pluginFilters }
    for (const [name, type] of Object.entries({ ...PREDEFINED, ...this.#laterFilters })) {
      this.define({ name, object: new type(), line: undefined, origin: 'predefined' })
    }
    for (const [name, object] of Object.entries(supplied)) {
      if (object === undefined || object === null)
        throw new ConfigurationError(`${quote(name)} in "objects" is ${object}.`)
      const replacesFilter = Object.hasOwn(DEFAULT_FILTERS, name) && isFilter(object)
      if (name === 'shiro' || (Object.hasOwn(PREDEFINED, name) && !replacesFilter)) {
        throw new ConfigurationError(`${quote(name)} in "objects" is the name of a built-in object. Choose another.`)
      }
      this.define({ name, object, line: undefined, origin: 'supplied' })
    }
  }

  define(definition: Definition): void {
    this.definitions.delete(definition.name)
    this.definitions.set(definition.name, definition)
    this.#named.set(definition.name, definition)
    if (!this.#origins.has(definition.object)) this.#origins.set(definition.object, definition.origin)
  }

  /** Nothing for an object that has never had a name. */
  originOf(object: unknown): Definition['origin'] | undefined {
    return this.#origins.get(object)
  }

  /** For what the loader itself sets. In an object that this configuration did not make, a reload can take it back. */
  assign<T extends object, Name extends keyof T>(object: T, name: Name, value: T[Name]): void {
    if ((this.originOf(object) ?? 'supplied') !== 'supplied') object[name] = value
    else this.journal.record(() => assignUndoably(() => object, name, value))
  }

  /** Whether `name` is still a filter that came after the first release, and that no line has set up. */
  givesWay(name: string): boolean {
    const definition = this.definitions.get(name)
    return (
      Object.hasOwn(this.#laterFilters, name) &&
      definition?.origin === 'predefined' &&
      !this.changed.has(definition.object)
    )
  }

  get(name: string): unknown {
    const object = this.definitions.get(name)?.object
    if (object instanceof Lacking) object.refuse()
    return object instanceof JndiObjectFactory ? this.#lookUp(object) : object
  }

  /** `secret`: the name may be a password that starts with `$`, and is not repeated. */
  dereference(name: string, secret: boolean): unknown {
    this.used.add(name)
    // Chains name filters without "$", so this is far more likely the application's own object.
    if (this.lenient && this.givesWay(name) && !this.later.has(name)) return this.#takeOnTrust(name)
    if (this.definitions.has(name) && !(this.givesWay(name) && (secret || this.later.has(name)))) return this.get(name)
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
  missing(name: string, problem: string, fix: string, fits: (object: unknown) => boolean = () => true): StandIn {
    const candidates = [...this.#named.values()]
      .filter(({ object }) => fits(object))
      .map((definition) => definition.name)
    const isSwap = (other: string) => [...other].sort().join() === [...name].sort().join()
    const near = nearest(
      name,
      candidates.filter((other) => !this.givesWay(other)),
      2,
    )
    const slip = near && (isSwap(near) || nearest(name, [near], name.length > 3 ? 1 : 0)) ? near : undefined
    if (!this.lenient || slip || this.later.has(name)) {
      const advice = this.lenient && slip ? 'If the application supplies it, say so with --supplied.' : fix
      throw new ConfigurationError(`${problem}.${didYouMean(slip ?? name, candidates)} ${advice}`)
    }
    return this.#takeOnTrust(name)
  }

  #takeOnTrust(name: string): StandIn {
    const object = new StandIn()
    this.definitions.set(name, { name, object, line: undefined, origin: 'supplied' })
    return object
  }

  /** `opaque`: the value was a stand-in, so the property does not show what it would be. */
  noteAssignment(object: object, property: string, line: number | undefined, opaque: boolean): void {
    const known = this.#assignments.get(object) ?? new Map()
    this.#assignments.set(object, known.set(property, line))
    if (opaque) this.#opaque.set(object, (this.#opaque.get(object) ?? new Set<string>()).add(property))
  }

  wasAssigned(object: object, property: string): boolean {
    return this.#assignments.get(object)?.has(property) === true
  }

  lineOf(object: object, property: string): number | undefined {
    return this.#assignments.get(object)?.get(property) ?? this.lines.get(object)
  }

  /** The line of the property that `message` is about, else of the object. */
  lineFor(object: object, message: string): number | undefined {
    const property = [...(this.#assignments.get(object)?.keys() ?? [])].find((name) => message.includes(name))
    return this.lineOf(object, property ?? '')
  }

  isOpaque(object: object, property?: string): boolean {
    return property === undefined ? this.#opaque.has(object) : this.#opaque.get(object)?.has(property) === true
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
