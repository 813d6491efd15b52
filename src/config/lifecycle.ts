import { ConfigurationError } from '../errors.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import { messageOf, quote } from '../support/text.js'
import type { Definition } from './object-graph.js'

interface Startable {
  init?(): Awaitable<unknown>
  destroy?(): Awaitable<unknown>
}

const has = ({ object }: Definition, method: keyof Startable) => typeof (object as Startable)[method] === 'function'

/** The application's Redis client has a `destroy()` too, so of its objects only ours to start, realms and filters count. */
function isManaged({ origin, object }: Definition): boolean {
  const marks = ['init', 'getAuthenticationInfo', 'middleware']
  return (
    origin === 'defined' || (origin === 'supplied' && marks.some((name) => typeof Object(object)[name] === 'function'))
  )
}

/** Starts objects in the order of their definition, and stops them in reverse. */
export class Lifecycle {
  #started: Definition[] = []

  /** Whether stopping could take something from a request that is still under way. */
  holdsResources = false

  /** What `predecessor` has started is not started again. */
  start(definitions: Iterable<Definition>, file: string | undefined, predecessor?: Lifecycle): Awaitable<void> {
    const running = new Set((predecessor ? predecessor.#started : []).map(({ object }) => object))
    const ours = [...definitions].filter((definition) => isManaged(definition) && !running.has(definition.object))
    this.holdsResources = ours.some((definition) => definition.origin === 'defined' && has(definition, 'destroy'))
    const startOne = (definition: Definition) => {
      const { name, object, line } = definition
      if (running.has(object)) return undefined
      running.add(object)
      const starting = attempt<unknown>(
        () => has(definition, 'init') && (object as Startable).init?.(),
        (cause) => {
          throw new ConfigurationError(`${quote(name)} could not start: ${messageOf(cause)}`, { file, line, cause })
        },
      )
      return andThen(starting, () => void this.#started.push(definition))
    }
    return ours.reduce<Awaitable<void>>((before, definition) => andThen(before, () => startOne(definition)), undefined)
  }

  /** The application's objects live on under the new configuration. */
  passSuppliedTo(successor: Lifecycle): void {
    successor.#started.unshift(...this.#started.filter(({ origin }) => origin === 'supplied'))
    this.#started = this.#started.filter(({ origin }) => origin !== 'supplied')
  }

  /** Every object is stopped, and the first failure is then thrown. */
  async stop(): Promise<void> {
    const failures: unknown[] = []
    for (const definition of this.#started.splice(0).reverse()) {
      try {
        if (has(definition, 'destroy')) await (definition.object as Startable).destroy?.()
      } catch (error) {
        failures.push(error)
      }
    }
    if (failures.length > 0) throw failures[0]
  }
}
