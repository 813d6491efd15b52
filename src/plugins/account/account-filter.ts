import { ConfigurationError, type Filter, type Middleware, serveEndpoints } from '../../plugin/index.js'

/** `account`: serves the account page. It admits only a user who has logged in, as themselves, in this session. */
export class AccountFilter implements Filter {
  enabled = true
  /** Relative to the mount. */
  url = '/account'
  /** Left unset, it is `shiro.loginUrl`, else `authc`'s. */
  loginUrl: string | undefined

  middleware(args: readonly string[]): Middleware {
    if (args.length > 0) throw new ConfigurationError('takes no arguments. Remove the brackets.')
    return serveEndpoints(this, 'own login')
  }
}
