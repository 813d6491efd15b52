import onHeaders from 'on-headers'
import { isSameUser, type Login } from '../../login/login.js'
import type { LoginService } from '../../login/login-service.js'
import { tokenKey } from '../../login/remember-tokens.js'
import type { TokenRecord } from '../../login/stored-login.js'
import type { SimpleCookie } from '../../session/settings.js'
import { type CookieOptions, clearCookie, optionsOf, setCookie } from '../cookies.js'
import type { Exchange } from '../exchange.js'
import { isSecure } from '../request-facts.js'
import { fitToName, valuesOf } from './cookie-values.js'
import { keepFromSharedCaches } from './private-answer.js'
import type { RequestSession } from './request-session.js'
import { isSuperseded, supersede } from './superseded.js'

/** After this long, the browser may have been given a new cookie by another process. */
const PROMPT_MILLIS = 1000

/** The remember-me cookie of one request. */
export class RememberMe {
  /** `slot` names the application. A `nested` one needs a cookie of another name, since both would be sent. */
  constructor(
    private readonly exchange: Exchange,
    private readonly session: RequestSession,
    private readonly logins: LoginService,
    private readonly slot: string,
    private readonly nested: boolean,
  ) {}

  get isOffered(): boolean {
    return this.#settings !== undefined && this.exchange.cookie(this.#name) !== undefined
  }

  /** The logins whose tokens the request has, ended or not. */
  async offered(): Promise<Login[]> {
    const records = await Promise.all(this.#keys.map((key) => this.logins.registry.tokens.read(key)))
    return records.flatMap((record) => record?.login ?? [])
  }

  /** The user whom the cookie names, if the token and the account are both still good. */
  async recall(): Promise<TokenRecord | undefined> {
    const found = this.isOffered ? await Promise.all(this.#keys.map((key) => this.logins.recall(key))) : []
    const [first, ...others] = found.filter((record) => typeof record === 'object')
    if (first) return others.every(({ login }) => isSameUser(login, first.login)) ? first : undefined
    if (this.isOffered && !found.includes('foreign')) this.#clearUnlessReplaced()
    return undefined
  }

  /** Stores a token, if remember-me is on. Its cookie is sent only by `deliver`. */
  async issue(login: Login, notAfter?: number): Promise<{ record: TokenRecord; deliver(): void } | undefined> {
    const settings = this.#settings
    if (!settings) return undefined
    const { token, record } = await this.logins.registry.tokens.issue(login, this.#scope, notAfter)
    const { res } = this.exchange
    const maxAge = settings.maxAge < 0 ? undefined : Math.ceil((record.until - record.at) / 1000)
    const deliver = () => {
      this.#noteReplaced()
      setCookie(res, this.#name, token, { ...this.#options(settings), maxAge })
      onHeaders(res, () => keepFromSharedCaches(res))
    }
    return { record, deliver }
  }

  clearCookie(evenIfAbsent = false): void {
    const settings = this.#settings
    if (settings && (evenIfAbsent || this.isOffered))
      clearCookie(this.exchange.res, this.#name, this.#options(settings))
  }

  /** A `maxAge` of 0 remembers nobody, as in Java. */
  get #settings(): SimpleCookie | undefined {
    const cookie = this.exchange.site.services.manager.rememberMeManager?.cookie
    return cookie?.maxAge === 0 ? undefined : cookie
  }

  get #name(): string {
    return this.exchange.site.cookieNames.rememberMe + (this.nested ? '.inner' : '')
  }

  /** Part of the token's hash, so that no other application on the store takes it. */
  get #scope(): string {
    return `${this.slot}:${this.#name}`
  }

  get #values(): string[] {
    return valuesOf(this.#name, this.exchange.cookie(this.#name), this.exchange.headers.cookie)
  }

  get #keys(): string[] {
    return this.#values.flatMap((token) => tokenKey(token, this.#scope) ?? [])
  }

  #options(settings: SimpleCookie): CookieOptions {
    const { req, cookiePath } = this.exchange
    const sessionIsSecure = (this.session.data?.cookie as CookieOptions | undefined)?.secure === true
    return fitToName(this.#name, optionsOf(settings, cookiePath, sessionIsSecure || isSecure(req)))
  }

  #noteReplaced(): void {
    for (const key of this.#keys) supersede(key)
  }

  #clearUnlessReplaced(): void {
    const { res } = this.exchange
    const startedAt = performance.now()
    onHeaders(res, () => {
      const isSet = [res.getHeader('set-cookie') ?? []].flat().some((one) => String(one).startsWith(`${this.#name}=`))
      const mayBeNew = isSet || this.#keys.some(isSuperseded) || performance.now() - startedAt > PROMPT_MILLIS
      if (!mayBeNew) this.clearCookie()
    })
  }
}
