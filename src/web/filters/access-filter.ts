import { ConfigurationError } from '../../errors.js'
import type { Filter, Middleware } from '../http.js'

/** A filter that sends unknown visitors to log in, and refuses known ones. */
export abstract class AuthorizationFilter implements Filter {
  enabled = true
  /** Left unset, it is `shiro.loginUrl`, else `authc`'s. */
  loginUrl: string | undefined
  /** A page to show in place of 403. */
  unauthorizedUrl: string | undefined

  abstract middleware(args: readonly string[]): Middleware
}

/** A filter that needs a login. */
export abstract class AuthenticationFilter implements Filter {
  enabled = true
  /** Left unset, it is `shiro.loginUrl`, else `authc`'s. */
  loginUrl: string | undefined
  successUrl = '/'

  abstract middleware(args: readonly string[]): Middleware
}

/** @internal */
export function isPermissive(args: readonly string[]): boolean {
  if (args.every((arg) => arg.toLowerCase() === 'permissive')) return args.length > 0
  throw new ConfigurationError('takes only [permissive]. For a role, add a filter: authc, roles[admin].')
}
