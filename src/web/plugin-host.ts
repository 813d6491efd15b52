import type { AuthenticationError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Exchange } from './exchange.js'
import { type Endpoint, Endpoints, type Owner } from './pages/endpoints.js'
import type { Content } from './pages/html.js'
import type { Answer } from './verdict.js'

/** What a plug-in adds to the built-in login page. */
export interface LoginPart {
  /** Above the form. */
  readonly notice?: Content
  /** Other ways in, as buttons. */
  readonly choices?: Content
  readonly links?: Content
  readonly script?: string
  /** One more token for the name field's `autocomplete`. */
  readonly autocomplete?: 'webauthn'
}

/** Endpoints that a plug-in's own filter serves. */
export interface Service {
  readonly endpoints: Endpoints
  readonly filter: object
  readonly filterName: string
}

/** How a feature above `web/` enters it. */
export interface PlugIn extends Owner {
  /** Below `authc`'s login URL. */
  readonly endpoints?: readonly Endpoint[]
  readonly serves?: readonly Service[]
  loginPart?(exchange: Exchange): LoginPart | undefined
  /** Where a visitor to the login URL goes instead, when no realm takes passwords. */
  straightOn?(exchange: Exchange): string | undefined
  /** Where a refused browser goes instead of the login URL. It carries `returnTo`, whose cookie all tabs share. */
  pastLoginUrl?(exchange: Exchange, returnTo: string | undefined): string | undefined
  /** Answers a login that was rejected for a reason that the plug-in knows. */
  onLoginError?(exchange: Exchange, error: AuthenticationError): Awaitable<Answer | undefined>
  /** Asked before a browser is logged out. What it returns answers afterwards. */
  onLogout?(exchange: Exchange): (() => Awaitable<Answer>) | undefined
}

/** The plug-ins of one configuration. */
export class PlugIns {
  readonly belowLogin: Endpoints
  readonly services: readonly Service[]

  constructor(
    readonly list: readonly PlugIn[],
    loginUrl: string,
  ) {
    this.belowLogin = new Endpoints(loginUrl)
    for (const plugIn of list) this.belowLogin.add(plugIn.endpoints ?? [], plugIn)
    this.services = list.flatMap(({ serves }) => serves ?? [])
  }

  /** What the first plug-in that has something to say says. */
  first<Result>(ask: (plugIn: PlugIn) => Result | undefined): Result | undefined {
    for (const plugIn of this.list) {
      const result = ask(plugIn)
      if (result !== undefined) return result
    }
    return undefined
  }

  isCrossSite(exchange: Exchange): boolean {
    const all = [this.belowLogin, ...this.services.map(({ endpoints }) => endpoints)]
    return all.some((endpoints) => endpoints.find(exchange)?.crossSite === true)
  }
}

const NONE = new PlugIns([], '/')
const bySite = new WeakMap<Exchange['site'], PlugIns>()

export function plugInsOf(site: Exchange['site']): PlugIns {
  return bySite.get(site) ?? NONE
}

export function installPlugIns(site: Exchange['site'], list: readonly PlugIn[]): PlugIns {
  const plugIns = new PlugIns(list, site.loginPath)
  bySite.set(site, plugIns)
  return plugIns
}
