import type { Login, TokenRecord } from '../../session/identity.js'
import { type Records, tokenKey } from '../../session/records.js'
import { lifeOf } from '../../session/settings.js'
import type { Awaitable } from '../../support/awaitable.js'
import { clearCookie, optionsOf, setCookie } from '../cookies.js'
import type { Exchange } from '../exchange.js'
import { isSecure } from '../request-facts.js'

export interface Remembered {
  readonly key: string
  readonly record: TokenRecord
}

/** The remember-me cookie of one request, and the token's record behind it. */
export class RememberMe {
  /** `scope` keeps apart the tokens of two configurations that share one session. */
  constructor(
    private readonly exchange: Exchange,
    private readonly records: Records,
    private readonly scope: string,
  ) {}

  get #settings() {
    return this.exchange.site.authority.manager.rememberMeManager?.cookie
  }

  get #name(): string {
    return this.exchange.site.cookieNames.rememberMe + (this.scope === 'shiro' ? '' : '.inner')
  }

  get #lifeMillis(): number {
    return lifeOf((this.#settings?.maxAge ?? 0) * 1000)
  }

  get isOffered(): boolean {
    return this.#settings !== undefined && this.exchange.cookie(this.#name) !== undefined
  }

  /** The key of the record that the request's cookie names. */
  get key(): string | undefined {
    return tokenKey(this.exchange.cookie(this.#name) ?? '', this.scope)
  }

  async read(): Promise<Remembered | undefined> {
    const { key } = this
    const record = key === undefined ? undefined : await this.records.readToken(key, this.#lifeMillis)
    return key === undefined || !record ? undefined : { key, record }
  }

  /** The user whom the cookie names, if the token and the account are both still good. */
  async recall(): Promise<Remembered | undefined> {
    const { authority } = this.exchange.site
    const found = await this.read()
    if (found) {
      const { record } = found
      if (authority.standingOf(record.principals) === 'foreign') return undefined
      if (!(await this.records.hasEnded(record)) && (await authority.stillHas(record.principals))) return found
      await this.records.store.destroy(found.key)
    }
    this.clearCookie()
    return undefined
  }

  /** Stores a token, if remember-me is on. Its cookie is sent only by `deliver`. */
  async issue(login: Login): Promise<{ key: string; deliver(): void } | undefined> {
    const settings = this.#settings
    if (!settings) return undefined
    const { token, key } = await this.records.issueToken(login, this.scope, this.#lifeMillis)
    const { req, res } = this.exchange
    const maxAge = settings.maxAge < 0 ? undefined : this.#lifeMillis / 1000
    return { key, deliver: () => setCookie(res, this.#name, token, { ...optionsOf(settings, isSecure(req)), maxAge }) }
  }

  destroy(key: string | undefined): Awaitable<unknown> {
    return key === undefined ? undefined : this.records.store.destroy(key)
  }

  clearCookie(evenIfAbsent = false): void {
    const settings = this.#settings
    const { req, res } = this.exchange
    if (settings && (evenIfAbsent || this.isOffered)) clearCookie(res, this.#name, optionsOf(settings, isSecure(req)))
  }
}
