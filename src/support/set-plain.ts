/** Gives the object an ordinary property, in place of an accessor that it has or inherits. */
export function setPlain(object: object, name: PropertyKey, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true })
}
