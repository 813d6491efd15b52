/**
 * On a built-in with a setting that cannot be taken back by assigning what its getter gave, such as one that started
 * unset. It is asked just before `value` is assigned, and gives what undoes that. Nothing means the usual way.
 */
export const undoFor = Symbol('undoFor')

export type Undo = () => void

interface Undoable {
  [undoFor]?(name: PropertyKey, value: unknown): Undo | undefined
}

/** Sets a property of the object that `find` gives, and gives what undoes that. */
export function assignUndoably(find: () => object, name: PropertyKey, value: unknown): Undo {
  const object = find() as Record<PropertyKey, unknown> & Undoable
  const [wasOwn, present] = [Object.hasOwn(object, name), object[name]]
  // A subclass's field hides the built-in's setter.
  const undo = wasOwn ? undefined : object[undoFor]?.(name, value)
  object[name] = value
  if (undo) return undo
  return () => {
    Reflect.set(find(), name, present)
    // A default that is inherited, or follows other settings, counts again.
    if (!wasOwn) Reflect.deleteProperty(find(), name)
  }
}
