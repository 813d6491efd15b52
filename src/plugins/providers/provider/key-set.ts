import type { KeyObject } from 'node:crypto'
import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose'
import { quote, UnavailableError } from '../../../plugin/index.js'
import type { Connection } from './connection.js'
import { askProvider } from './http.js'
import { loadJose } from './libraries.js'

/** Keys, and the issuer whose they are. */
export interface Keys {
  readonly issuer: string | undefined
  readonly key: KeyObject | JWTVerifyGetKey
}

export interface KeySource {
  current(): Promise<Keys>
  /** For a token that `tried` did not verify. Nothing if there are no others to try. */
  newerThan?(tried: Keys, atOnce: boolean): Promise<Keys | undefined>
}

interface Place {
  readonly issuer: string | undefined
  readonly url: string
}

export interface KeySetSettings {
  readonly timeoutMillis: number
  locate(): Promise<Place>
  onFailure(error: unknown): void
  onChange?(): void
}

const FRESH_MILLIS = 10 * 60_000
/** While the provider cannot be reached. */
const USABLE_MILLIS = 6 * 60 * 60_000
const BETWEEN_FETCHES_MILLIS = 10_000
const AFTER_FAILURE_MILLIS = 1000

export async function discoveredPlace(connection: Connection): Promise<Place> {
  const { issuer, jwks_uri: url } = (await connection.open()).metadata
  if (typeof url !== 'string') throw new UnavailableError(`the provider ${quote(issuer)} names no jwks_uri`)
  return { issuer, url }
}

/** A provider's published keys. jose's own remote set drops them in an outage, and then fetches for every token. */
export class KeySet implements KeySource {
  #held: (Keys & { readonly text: string; readonly at: number }) | undefined
  #failure: { readonly error: unknown; readonly at: number } | undefined
  #fetching: Promise<void> | undefined

  constructor(private readonly settings: KeySetSettings) {}

  async current(): Promise<Keys> {
    if (this.#age > FRESH_MILLIS) {
      const isKnownOutage = this.#failure !== undefined && this.#age < USABLE_MILLIS
      const fetching = this.#refresh(false)
      if (!isKnownOutage) await fetching
    }
    if (this.#held && this.#age < USABLE_MILLIS) return this.#held
    throw this.#failure?.error
  }

  /** `atOnce` is for a token that came from the provider itself, and so cannot be part of a flood. */
  async newerThan(tried: Keys, atOnce: boolean): Promise<Keys | undefined> {
    if (this.#held === tried && (atOnce || this.#age > BETWEEN_FETCHES_MILLIS)) await this.#refresh(atOnce)
    if (this.#held !== tried) return this.#held
    if (this.#failure) throw this.#failure.error
    return undefined
  }

  get #age(): number {
    return this.#held ? Math.abs(Date.now() - this.#held.at) : Number.POSITIVE_INFINITY
  }

  /** Never rejects. */
  #refresh(atOnce: boolean): Promise<void> | undefined {
    if (!atOnce && this.#failure && Math.abs(Date.now() - this.#failure.at) < AFTER_FAILURE_MILLIS) return undefined
    this.#fetching ??= this.#fetch()
      .catch((error) => {
        this.#failure = { error, at: Date.now() }
        this.settings.onFailure(error)
      })
      .finally(() => {
        this.#fetching = undefined
      })
    return this.#fetching
  }

  async #fetch(): Promise<void> {
    const [{ createLocalJWKSet }, { issuer, url }] = await Promise.all([loadJose(), this.settings.locate()])
    const headers = { accept: 'application/json, application/jwk-set+json' }
    const response = await askProvider(url, { headers }, this.settings.timeoutMillis)
    const text = await response.text()
    let key: JWTVerifyGetKey | undefined
    try {
      if (response.ok) key = createLocalJWKSet(JSON.parse(text) as JSONWebKeySet)
    } catch {
      // Reported below, without the answer.
    }
    if (!key) throw new UnavailableError(`${quote(url)} answered ${response.status}, and gave no set of keys`)
    if (this.#held && this.#held.text !== text) this.settings.onChange?.()
    this.#held = { issuer, key, text, at: Date.now() }
    this.#failure = undefined
  }
}
