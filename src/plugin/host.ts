import { ConfigurationError } from '../errors.js'
import type { Way } from '../login/ways.js'
import type { Awaitable } from '../support/awaitable.js'
import { quote } from '../support/text.js'
import type { Exchange } from '../web/exchange.js'
import { RecentLoginFilter } from '../web/filters/proof-filters.js'
import { notice } from '../web/pages/controls.js'
import { Endpoints, type Owner } from '../web/pages/endpoints.js'
import type { LoginPart } from '../web/pages/page.js'
import type { PluginHost } from '../web/plugin-host.js'
import type { ProofDemand, ProveAgain } from '../web/proofs/demand.js'
import type { Site } from '../web/site.js'
import { pathBelow } from '../web/urls.js'
import type { Answer } from '../web/verdict.js'
import { ENDPOINT_MEMBERS, membersOf } from './check-parts.js'
import { checkLoginPart, checkPagePart } from './check-shape.js'
import type { AccountPart, Endpoint, Parts } from './parts.js'
import { answerWith } from './reply.js'
import { PluginRequest } from './request.js'
import { runEndpoint } from './run-endpoint.js'
import { SecondSteps } from './second-steps.js'
import type { PluginSite } from './site.js'
import { stepTexts } from './step-texts.js'

export type NamedParts = Parts & Owner

/** Joins the parts that the plug-ins of one configuration have given to its filters and pages. */
export class Host implements PluginHost {
  readonly belowLogin: Endpoints
  readonly accountUrl: string | undefined
  readonly steps: SecondSteps
  /** By the filter that serves them. */
  readonly served = new Map<object, Endpoints>()
  /** Somebody who is logged in may be sent to the login page for a proof. */
  readonly #asksAgain: boolean

  constructor(
    compiled: Site,
    readonly site: PluginSite,
    readonly parts: readonly NamedParts[],
    /** Those that the plug-ins have declared. */
    readonly ways: readonly Way[],
  ) {
    this.steps = new SecondSteps(
      site,
      parts.flatMap(({ secondSteps = [] }) => secondSteps),
    )
    this.belowLogin = new Endpoints(compiled.loginPath)
    for (const owner of parts) {
      const ofSteps = (owner.secondSteps ?? []).flatMap((step) => this.steps.endpointsOf(step))
      this.#add(this.belowLogin, [...ofSteps, ...(owner.endpoints ?? [])], owner, undefined)
      for (const { filter, url, endpoints, isAccountPage } of owner.serves ?? []) {
        const area = this.served.get(filter) ?? new Endpoints(pathBelow(url, ''))
        this.served.set(filter, area)
        this.#add(area, endpoints, owner, area.url)
        if (!isAccountPage) continue
        if (this.accountUrl !== undefined)
          throw new ConfigurationError('there is one account page. Keep one.', { line: owner.line })
        this.accountUrl = area.url
        for (const other of parts) this.#add(area, other.accountEndpoints ?? [], other, area.url)
      }
    }
    const endpoints = parts.flatMap((one) => [
      one.endpoints,
      one.accountEndpoints,
      ...(one.serves ?? []).map(({ endpoints }) => endpoints),
    ])
    this.#asksAgain =
      endpoints.flat().some((endpoint) => endpoint?.proof) ||
      compiled.index.rules.some(({ plan }) => plan.some(({ source }) => source instanceof RecentLoginFilter))
  }

  endpointsOf(filter: object): Endpoints | undefined {
    return this.served.get(filter)
  }

  isCrossSite(exchange: Exchange): boolean {
    return [this.belowLogin, ...this.served.values()].some((endpoints) => endpoints.find(exchange)?.crossSite === true)
  }

  loginParts(exchange: Exchange): LoginPart[] {
    const request = new PluginRequest(this, exchange)
    const wasLed =
      this.#asksAgain && request.method === 'GET' && request.subject.isAuthenticated() && request.savedRequest
    return [
      ...(wasLed ? [{ notice: notice(stepTexts(request)('step.logInAgain')) }] : []),
      ...this.parts.flatMap(({ name, loginPart }) => {
        const part = loginPart?.(request)
        if (part) checkLoginPart(part, `the loginPart of ${name}`)
        return part || []
      }),
    ]
  }

  async accountParts(request: PluginRequest): Promise<AccountPart[]> {
    const asking = this.parts.map(async ({ name, accountPart }) => {
      const part = await accountPart?.(request)
      if (part) checkPagePart(part, `the accountPart of ${name}`, 'json')
      return part || []
    })
    return (await Promise.all(asking)).flat()
  }

  skipLoginPage(exchange: Exchange, returnTo: string | undefined): string | undefined {
    if (!this.parts.some((one) => one.skipLoginPage) || this.site.takesPasswords) return undefined
    return this.#first(exchange, (one, request) => one.skipLoginPage?.(request, returnTo))
  }

  beforeLogout(exchange: Exchange, landingUrl: string): (() => Awaitable<Answer>) | undefined {
    const reply = this.#first(exchange, (one, request) => one.beforeLogout?.(request, landingUrl))
    return reply && (async () => answerWith(exchange, await reply(), 'beforeLogout()'))
  }

  proveAgain(exchange: Exchange, demand: ProofDemand): ProveAgain | undefined {
    return this.#first(exchange, (one, request) => one.proveAgain?.(request, demand))
  }

  stepUrlFor(kinds: readonly string[]): string | undefined {
    return this.steps.urlFor(kinds)
  }

  wayNamed(name: string): Way {
    const way = this.ways.find((one) => one === name)
    if (way) return way
    throw new TypeError(`no plug-in has the way ${quote(String(name))}. Name it in definePlugin({ ways })`)
  }

  #add(area: Endpoints, endpoints: readonly Endpoint[], owner: Owner, baseUrl: string | undefined): void {
    const running = (endpoint: Endpoint) => ({
      ...membersOf(endpoint, ENDPOINT_MEMBERS),
      handle: (exchange: Exchange) => runEndpoint(this, exchange, endpoint, baseUrl),
    })
    area.add(endpoints.map(running), owner)
  }

  /** What the first plug-in that has something to say says. */
  #first<Result>(
    exchange: Exchange,
    ask: (parts: Parts, request: PluginRequest) => Result | undefined,
  ): Result | undefined {
    const request = new PluginRequest(this, exchange)
    for (const one of this.parts) {
      const result = ask(one, request)
      if (result !== undefined) return result
    }
    return undefined
  }
}
