import { byName, type FactorsByName } from '../../accounts/factor.js'
import { ConfigurationError } from '../../errors.js'
import type { FactorBook } from './factor-book.js'

/** A factor that keeps its data in `securityManager.credentialStore`. */
export abstract class StoredFactor {
  #book: FactorBook | undefined

  /** @internal */
  get book(): FactorBook {
    if (this.#book) return this.#book.latest
    throw new ConfigurationError(`this ${this.constructor.name} is not in securityManager.factors.`)
  }

  /** @internal */
  get [byName](): FactorsByName {
    return this.book
  }

  /** @internal */
  keepIn(book: FactorBook): void {
    this.#book = book
  }
}
