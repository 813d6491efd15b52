import {
  AuthenticationError,
  InvalidRequestError,
  isLocalPath,
  type PluginRequest,
  type ProofDemand,
  quote,
  type Reply,
  UnauthenticatedError,
  UnavailableError,
} from '../../../plugin/index.js'
import { Attempts, newAttempt } from './attempts.js'
import { CallbackToken, type CodeFlowRealm } from './code-flow-realm.js'
import { takeLoggedOutMark } from './logout-flow.js'
import { OidcRealm } from './oidc-realm.js'
import { failed, loggedOutPage, onwardPage } from './pages.js'

const DEMANDS: readonly ProofDemand[] = ['mfa', 'recent']

/** The way to one provider, and back. */
export class LoginFlow {
  readonly #attempts: Attempts

  constructor(private readonly realm: CodeFlowRealm) {
    this.#attempts = new Attempts(realm)
  }

  async start(request: PluginRequest): Promise<Reply> {
    const { realm } = this
    const { query } = request
    // Scripts and images would crowd the tabs' attempts out.
    if (!request.wantsPage || request.isPrefetch)
      return { refuse: new UnauthenticatedError('Only a browser that opens this page can log in here.') }
    const wanted = query.get('returnTo') ?? ''
    const returnTo = isLocalPath(wanted) && JSON.stringify(wanted).length < 2500 ? wanted : request.savedRequest
    if (takeLoggedOutMark(request) && query.has('loggedOut')) return { page: loggedOutPage(request, realm, returnTo) }
    const again = DEMANDS.find((demand) => demand === query.get('again'))
    // A page may have both demands, and the provider must not be asked for each in turn without end.
    const asked = again ? [...new Set([...(realm.dataOf(request.login)?.asked ?? []), again])] : []
    const attempt = newAttempt(returnTo, asked)
    try {
      const url = await realm.authorizationUrl(attempt, this.#callbackUrl(request), again)
      await this.#attempts.keep(request, attempt)
      return { redirect: url }
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error
      return failed(request, realm, { error, returnTo, again })
    }
  }

  async finish(request: PluginRequest): Promise<Reply> {
    const { realm } = this
    const attempt = await this.#attempts.take(request, request.query.get('state') ?? '')
    if (!attempt) return this.#withoutAttempt(request)
    const { returnTo } = attempt
    const callbackUrl = this.#callbackUrl(request)
    const token = new CallbackToken(realm.name, new URL(callbackUrl + request.search), attempt)
    try {
      const way = realm instanceof OidcRealm ? 'oidc' : 'oauth2'
      const reply = await request.logIn(token, { way, realm: realm.name, returnTo })
      if (!reply.location || !hasStrictCookie(request)) return reply
      return { page: onwardPage(request, new URL(reply.location, callbackUrl).href) }
    } catch (error) {
      if (!(error instanceof AuthenticationError || error instanceof UnavailableError)) throw error
      return failed(request, realm, { error, returnTo, again: attempt.asked.at(-1) })
    }
  }

  #callbackUrl({ site }: PluginRequest): string {
    return site.publicUrlOf(site.belowLogin(`/${this.realm.name}/callback`))
  }

  #withoutAttempt(request: PluginRequest): Reply {
    const causes = 'it was reloaded or late, or the login began at another address than securityManager.publicUrl'
    request.site.log.warnSparingly(
      `shiro: realm ${quote(this.realm.name)} refused a login: the callback's state fits no cookie, as when ${causes}`,
    )
    return failed(request, this.realm, { error: new InvalidRequestError('No login is under way in this browser.') })
  }
}

/** The browser would keep it from a redirect that began at the provider, and the login would start over. */
function hasStrictCookie({ req }: PluginRequest): boolean {
  return /^(?:strict|true)$/i.test(String(Object(req).session?.cookie?.sameSite))
}
