import { UnauthorizedError } from '../../errors.js'
import type { Filter, Middleware } from '../http.js'
import { type Check, refusal } from '../verdict.js'
import { asMiddleware, takeNoArguments } from './as-middleware.js'

/** @internal */
export function refuseEverybody(reason: string, tell: boolean): Check {
  return () => refusal(new UnauthorizedError(reason), tell)
}

/** `noAccess`: 403 for everybody. */
export class NoAccessFilter implements Filter {
  enabled = true
  /** Java's filter has it. Nobody is sent to log in, since that would not help. */
  loginUrl: string | undefined

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware(refuseEverybody('closed to everybody', false))
  }
}
