import { ConfigurationError, type FactorsByName, hooks } from '../../plugin/index.js'
import type { FactorBook } from './factor-book.js'

/** @internal A symbol, so that `[main]` does not see a property. */
export const bookOf = Symbol('bookOf')

/** A factor that keeps its data in `securityManager.credentialStore`. */
export abstract class StoredFactor {
  /** @internal Of the configuration in force. */
  [bookOf]: FactorBook | undefined

  /** @internal */
  get book(): FactorBook {
    const book = this[bookOf]
    if (book) return book
    throw new ConfigurationError(`this ${this.constructor.name} is not in securityManager.factors.`)
  }

  /** @internal */
  get [hooks.factorsByName](): FactorsByName {
    return this.book
  }
}
