import type { Notice } from '../support/log.js'

/** An object's warnings about its own settings. They are given once: by the loader if it asks, else by Node. */
export class Cautions {
  readonly #find: () => Notice[]
  #given = false

  constructor(find: () => Notice[]) {
    this.#find = find
  }

  /** For a caller that reports them itself. */
  take(): Notice[] {
    const notices = this.#find()
    this.#given ||= notices.length > 0
    return notices
  }

  emit(): void {
    if (this.#given) return
    for (const { code, message } of this.take()) process.emitWarning(message, { type: 'ShiroWarning', code })
  }
}
