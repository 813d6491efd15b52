import { ConfigurationError } from '../../errors.js'
import type { Exchange } from '../exchange.js'
import { exchangeOf } from '../find-exchange.js'
import { finish } from '../finish.js'
import type { Middleware } from '../http.js'
import { outcomeOf } from '../rules/run-chain.js'
import type { Check } from '../verdict.js'

/** Not a field: a wrapper that copied its middleware's members would be skipped in favour of the check. */
const checks = new WeakMap<Middleware, Check>()

/** A chain calls the check directly. The middleware is for guards, and for a subclass that wraps its parent's. */
export function asMiddleware(check: Check): Middleware {
  const middleware: Middleware = (req, _res, next) => {
    let exchange: Exchange
    try {
      exchange = exchangeOf(req)
    } catch (error) {
      return next(error)
    }
    return finish(exchange, () => outcomeOf(check(exchange)), next)
  }
  checks.set(middleware, check)
  return middleware
}

export function checkBehind(middleware: Middleware): Check | undefined {
  return checks.get(middleware)
}

/** Messages go on from the filter's name. */
export function takeNoArguments(args: readonly string[]): void {
  if (args.length > 0) throw new ConfigurationError('takes no arguments. Remove the brackets.')
}

export function needArguments(args: readonly string[], example: string): void {
  if (args.length === 0)
    throw new ConfigurationError(`needs an argument, or it would check nothing. Add one: [${example}].`)
}
