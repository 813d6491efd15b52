import { InvalidRequestError } from '../../errors.js'
import type { Filter, Middleware } from '../http.js'
import { refusal } from '../verdict.js'
import { asMiddleware, takeNoArguments } from './as-middleware.js'

/** `invalidRequest`: 400 for more kinds of path than those that are always refused. */
export class InvalidRequestFilter implements Filter {
  enabled = true
  loginUrl: string | undefined
  blockSemicolon = true
  blockNonAscii = false
  blockEncodedPeriod = false
  blockEncodedForwardSlash = false
  /** `STRICT` refuses `%2e` and `%2f`. Dot segments are refused in any case. */
  blockPathTraversal: 'STRICT' | 'NORMAL' | 'NO_BLOCK' = 'NORMAL'
  /** Always refused. */
  blockBackslash = true
  /** Always refused. */
  blockTraversal = true
  /** Always refused. */
  blockRewriteTraversal = true

  middleware(args: readonly string[]): Middleware {
    takeNoArguments(args)
    return asMiddleware(({ target: { path }, trace }) => {
      const found = /[%;]/.test(path) ? this.#blockedIn(path) : undefined
      return found
        ? refusal(new InvalidRequestError(`The path holds ${found}.`), true)
        : void trace?.because('an ordinary path')
    })
  }

  #blockedIn(path: string): string | undefined {
    const strict = this.blockPathTraversal === 'STRICT'
    if (this.blockSemicolon && /;|%3b/i.test(path)) return 'a semicolon'
    if (this.blockNonAscii && /%[89a-f]/i.test(path)) return 'a character outside ASCII'
    if ((strict || this.blockEncodedPeriod) && /%2e/i.test(path)) return 'an encoded period'
    if ((strict || this.blockEncodedForwardSlash) && /%2f/i.test(path)) return 'an encoded slash'
    return /\/\.\.?(?:;|%3b)/i.test(path) ? 'a dot segment' : undefined
  }
}
