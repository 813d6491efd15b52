/** A copy, because a slice would keep the whole of its header alive. */
export const detached = (text: string) => Buffer.from(text, 'utf16le').toString('utf16le')

/** What was worked out from a text that comes again and again. When it is full, it starts afresh. */
export class Memo<Value> extends Map<string, Value> {
  #room: number

  /** The limit is on the length of all texts together. */
  constructor(private readonly mostCharacters: number) {
    super()
    this.#room = mostCharacters
  }

  keep(text: string, value: Value): Value {
    if (text.length > this.#room) {
      this.clear()
      this.#room = this.mostCharacters
    }
    if (text.length <= this.#room) {
      this.#room -= text.length
      this.set(text, value)
    }
    return value
  }
}
