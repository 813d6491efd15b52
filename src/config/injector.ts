import { ConfigurationError } from '../errors.js'
import { atEntry, type Entry, type Reading } from '../ini/reading.js'
import { hasVariable } from '../ini/variables.js'
import { didYouMean, messageOf, quote } from '../support/text.js'
import { assignUndoably } from '../support/undoable.js'
import { type Conversion, convert, isPlainObject, itemValue } from './convert.js'
import { Definer } from './definer.js'
import { entryOf, firstValueOf, hasEntry, putUndoably } from './entries.js'
import type { ClassSources } from './find-class.js'
import type { Change } from './journal.js'
import { Lacking } from './lacking-classes.js'
import type { ObjectGraph } from './object-graph.js'
import { accessTo, destinationOf, type PathStep, readPath, tableSays, unknownProperty } from './properties.js'
import { isSecretName } from './secret-name.js'
import { StandIn } from './stand-in.js'

/** An object on a line's path. */
interface Place {
  readonly object: unknown
  /** It is the application's, or part of one that is, and so outlives this configuration. */
  readonly lasting: boolean
  /** What is there now. A setter that keeps a copy makes a new one each time that its line is done again. */
  find(): object
}

/** One line's way through the graph. */
interface Assignment {
  readonly masked: string
  readonly line: number | undefined
  readonly how: Conversion
  /** It is `shiro.x`, and not about one object. */
  readonly general: boolean
}

const isObject = (value: unknown): value is object =>
  (typeof value === 'object' && value !== null) || typeof value === 'function'

/** Runs the lines of `[main]`, in order: `name = Class` makes an object, and `name.property = value` sets one. */
export class Injector {
  readonly #definer: Definer

  constructor(
    private readonly graph: ObjectGraph,
    sources: ClassSources,
    private readonly reading: Reading,
  ) {
    this.#definer = new Definer(graph, sources, reading)
  }

  run(entries: readonly Entry[]): void {
    this.#definer.foresee(entries)
    for (const entry of entries) atEntry(entry, () => blamingComment(entry.value, () => this.#runLine(entry)))
  }

  /** Once the chains have named what they use. */
  finish(): void {
    this.#definer.dropUnneeded()
  }

  #runLine({ key, value, line }: Entry): void {
    const { graph } = this
    const { variables, warn } = this.reading
    const { root, steps } = readPath(variables.reveal(variables.mask(key)))
    const masked = variables.mask(value)
    const how: Conversion = {
      variables,
      dereference: (name, secret) => graph.dereference(variables.reveal(name), secret || hasVariable(name)),
      isDefined: (name) => graph.definitions.has(name),
      warn: (code, message) => warn(code, message, line),
    }
    const setOn = (name: string) => {
      const object =
        graph.definitions.get(name)?.object ??
        graph.missing(name, `there is no object ${quote(name)}`, 'Define it on an earlier line.')
      const place = { object, lasting: graph.originOf(object) === 'supplied', find: () => object as object }
      this.#set(place, name, steps, { masked, line, how, general: root === 'shiro' })
    }
    // Shiro's early spelling, `name.class = Class`.
    if (steps.length === 0 || (key === `${root}.class` && (!graph.definitions.has(root) || graph.givesWay(root))))
      this.#definer.define(root, masked, line)
    else if (root !== 'shiro') setOn(root)
    else for (const name of this.#havingProperty(steps[0] as PathStep)) setOn(name)
    if (root === 'shiro' && key === 'shiro.loginUrl') {
      graph.loginUrl = masked === 'null' ? undefined : (itemValue(masked, '', 'loginUrl', how) as string)
    }
  }

  #havingProperty({ name: property }: PathStep): string[] {
    const definitions = [...this.graph.definitions.values()].filter(({ object }) => isObject(object))
    const names = definitions
      .filter(({ object }) => object instanceof StandIn || accessTo(object as object, property) === 'write')
      .map(({ name }) => name)
    // A later filter follows the others' pages, and takes no setting that was meant for the application's objects.
    const isShared = names.some(
      (name) => this.graph.definitions.get(name)?.origin === 'predefined' && !this.graph.givesWay(name),
    )
    const meant = names.filter((name) => isShared || !this.graph.givesWay(name))
    if (meant.length > 0) return meant
    const known = definitions.flatMap(({ object }) => Object.keys(object as object))
    throw new ConfigurationError(`no object so far has a property ${quote(property)}.${didYouMean(property, known)}`)
  }

  #inside(outer: Place, read: (holder: object) => unknown): Place {
    const object = read(outer.object as object)
    const origin = this.graph.originOf(object)
    if (origin) return { object, lasting: origin === 'supplied', find: () => object as object }
    return { object, lasting: outer.lasting, find: () => read(outer.find()) as object }
  }

  #set(place: Place, path: string, [step, ...rest]: readonly PathStep[], assignment: Assignment): void {
    const { graph } = this
    const { object } = place
    const { name, isKey } = step as PathStep
    if (!isObject(object)) {
      throw new ConfigurationError(
        `${quote(path)} ${object === undefined || object === null ? 'is not set yet' : 'is not an object'}, so nothing can be set in it.`,
      )
    }
    if (object instanceof Lacking) {
      this.#definer.noteReferences(assignment.masked, object)
    } else if (object instanceof StandIn) {
      if (name === 'loginUrl') object.loginUrl = assignment.how.variables.reveal(assignment.masked)
      this.#definer.noteReferences(assignment.masked, object)
    } else if (isKey) {
      this.#setEntry(place, path, name, rest, assignment)
    } else if (this.#isHonoured(object, path, name, assignment)) {
      if (!graph.lines.has(object) && !(assignment.general && graph.givesWay(path)))
        graph.lines.set(object, assignment.line)
      if (!assignment.general && !graph.changed.has(object)) graph.changed.set(object, assignment.line)
      if (rest.length === 0) this.#setProperty(place, path, name, assignment)
      else if (!graph.isOpaque(object, name))
        this.#set(
          this.#inside(place, (holder) => Reflect.get(holder, name)),
          `${path}.${name}`,
          rest,
          assignment,
        )
      if (rest[0]?.isKey && graph.isOpaque(Reflect.get(object, name) ?? {}))
        graph.noteAssignment(object, `${name}[]`, assignment.line, true)
    }
  }

  /** False for one of Java's properties that loads with a warning. */
  #isHonoured(object: object, path: string, name: string, { masked, how }: Assignment): boolean {
    const refused = tableSays(object, 'refused', name)
    const access = accessTo(object, name)
    if (refused && (!access || name === 'classes'))
      throw new ConfigurationError(`${quote(name)} is not supported: ${refused}.`)
    if (access) return true
    const reason = tableSays(object, 'ignored', name)
    if (!reason) throw unknownProperty(object, path, name)
    const isReference = /^\$[\w-]+$/.test(masked)
    if (isReference && !this.graph.definitions.has(masked.slice(1)))
      how.dereference(masked.slice(1), isSecretName(name))
    this.#definer.noteReferences(masked)
    if (tableSays(object, 'harmless', name) !== masked.toLowerCase())
      how.warn('no-effect', `${quote(name)} has no effect: ${reason}.`)
    return false
  }

  #setProperty(place: Place, path: string, name: string, assignment: Assignment): void {
    const object = place.object as object
    if (accessTo(object, name) !== 'write')
      throw new ConfigurationError(`${quote(`${path}.${name}`)} can only be read.`)
    const destination = destinationOf(object, name)
    const value = convert(assignment.masked, destination, assignment.how)
    const opaque = holdsStandIn(value)
    if (value !== destination.present) this.#definer.warnIfLost(destination.present, `${path}.${name}`, assignment.line)
    this.graph.noteAssignment(object, name, assignment.line, opaque)
    if (opaque && !Array.isArray(value)) return
    const usable = opaque ? (value as unknown[]).filter((item) => !(item instanceof StandIn)) : value
    this.#change(place, name, () => assignUndoably(place.find, name, usable), assignment)
  }

  #setEntry(place: Place, path: string, key: string, rest: readonly PathStep[], assignment: Assignment): void {
    const container = place.object as object
    const isList = Array.isArray(container) && /^\d+$/.test(key) && Number(key) <= container.length
    if (!isList && !(container instanceof Map) && !isPlainObject(container)) {
      throw new ConfigurationError(`${quote(path)} is not a map, or a list with that index.`)
    }
    if (rest.length > 0) {
      if (!this.graph.isOpaque(container, key))
        this.#set(
          this.#inside(place, (holder) => entryOf(holder, key)),
          `${path}[${key}]`,
          rest,
          assignment,
        )
      return
    }
    const name = isSecretName(path) ? path : key
    const sample = hasEntry(container, key) ? entryOf(container, key) : firstValueOf(container)
    const value = itemValue(assignment.masked, sample, name, assignment.how)
    this.graph.noteAssignment(container, key, assignment.line, value instanceof StandIn)
    this.#change(place, name, () => putUndoably(place.find, key, value), assignment)
  }

  #change({ lasting }: Place, name: string, change: Change, { masked, how }: Assignment): void {
    try {
      if (lasting) this.graph.journal.record(change)
      else change()
    } catch (error) {
      if (!isSecretName(name) && !hasVariable(masked)) throw error
      // A setter's message may quote the value.
      const text = how.variables.reveal(masked)
      const reason = error instanceof ConfigurationError ? error.reason : messageOf(error, text)
      throw new ConfigurationError(text === '' ? reason : reason.replaceAll(text, '…'))
    }
  }
}

/** A comment after a value is the likeliest reason why that value is refused. */
function blamingComment(value: string, run: () => void): void {
  try {
    run()
  } catch (error) {
    const isOurs = error instanceof ConfigurationError && error.line === undefined
    if (!isOurs || !/\s[#;]/.test(value) || error.reason.includes('comment')) throw error
    const cause = 'The "#" or ";" and what follows are part of the value: a comment needs a line of its own.'
    throw new ConfigurationError(`${error.reason} ${cause}`, { cause: error.cause })
  }
}

function holdsStandIn(value: unknown): boolean {
  const members = value instanceof Map ? value.values() : isPlainObject(value) ? Object.values(value) : value
  const list =
    Array.isArray(members) || members instanceof Set || value instanceof Map
      ? [...(members as Iterable<unknown>)]
      : [value]
  return list.some((member) => member instanceof StandIn)
}
