import type { Undo } from '../support/undoable.js'

/** Makes a change, and gives what undoes it. */
export type Change = () => Undo

/** What a configuration changed in the application's own objects, which a reload must be able to take back. */
export class Journal {
  readonly #changes: Change[] = []
  #undos: Undo[] = []

  record(change: Change): void {
    this.#undos.push(change())
    this.#changes.push(change)
  }

  undo(): void {
    for (const undo of this.#undos.splice(0).reverse()) {
      try {
        undo()
      } catch {
        // An application's setter may refuse the value that its property started with.
      }
    }
  }

  redo(): void {
    this.#undos = this.#changes.map((change) => change())
  }
}
