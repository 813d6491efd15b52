/** What `[main]` changed in the application's own objects, which a reload must be able to take back. */
export class Journal {
  readonly #changes: { apply(): void; revert(): void }[] = []

  record(apply: () => void, revert: () => void): void {
    apply()
    this.#changes.push({ apply, revert })
  }

  undo(): void {
    for (const { revert } of this.#changes.toReversed()) {
      try {
        revert()
      } catch {
        // A setter may refuse the value that its property started with.
      }
    }
  }

  redo(): void {
    for (const { apply } of this.#changes) apply()
  }
}
