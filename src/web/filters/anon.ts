import type { Filter, Middleware } from '../http.js'
import { asMiddleware, takeNoArguments } from './as-middleware.js'

const everybody = asMiddleware(({ trace }) => void trace?.because('open to everybody'))

/** `anon`. */
export class AnonymousFilter implements Filter {
  enabled = true

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return everybody
  }
}
