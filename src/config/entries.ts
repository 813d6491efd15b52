// `name[key]` in `[main]`: an entry of a Map, a plain object or a list.

import type { Undo } from '../support/undoable.js'

export function hasEntry(container: object, key: string): boolean {
  return container instanceof Map ? container.has(key) : Object.hasOwn(container, key)
}

export function entryOf(container: object, key: string): unknown {
  if (container instanceof Map) return container.get(key)
  return hasEntry(container, key) ? Reflect.get(container, key) : undefined
}

export function firstValueOf(container: object): unknown {
  if (container instanceof Map) return container.values().next().value
  for (const key in container) return Reflect.get(container, key)
  return undefined
}

/** Sets an entry of the container that `find` gives, and gives what undoes that. */
export function putUndoably(find: () => object, key: string, value: unknown): Undo {
  const [had, present] = [hasEntry(find(), key), entryOf(find(), key)]
  put(find(), key, value)
  return () => (had ? put(find(), key, present) : remove(find(), key))
}

function put(container: object, key: string, value: unknown): void {
  if (container instanceof Map) container.set(key, value)
  else Reflect.set(container, key, value)
}

function remove(container: object, key: string): void {
  if (container instanceof Map) container.delete(key)
  else if (Array.isArray(container)) container.pop()
  else Reflect.deleteProperty(container, key)
}
