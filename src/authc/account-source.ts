import type { CacheManager } from '../cache/cache.js'
import { RealmCache } from '../cache/realm-cache.js'
import { type Awaitable, andThen, withinTime } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import { accountFacts, nameAccount } from '../support/realm-hooks.js'
import type { AccountFacts, AuthenticatingRealm, AuthenticationInfo } from './contracts.js'
import { type AuthenticationToken, UsernamePasswordToken } from './tokens.js'

export interface RealmOptions {
  readonly cacheManager: CacheManager | undefined
  readonly timeoutMillis: number
  readonly log: Log
  /** Keeps applications apart in a cache that they share. */
  readonly application: string
}

type Stored = string | { readonly base64: string } | undefined

/** An account as JSON can hold it, or an answer that must not be cached. */
type Fetched =
  | {
      readonly principal: string
      readonly credentials: Stored
      readonly salt: Stored
      readonly extra?: object
      /** JSON would drop them under their symbol. */
      readonly facts?: AccountFacts | undefined
    }
  | { readonly once: AuthenticationInfo | undefined }

/** Fetches one realm's accounts, through its cache. */
export class AccountSource {
  readonly #realm: AuthenticatingRealm
  readonly #timeoutMillis: number
  readonly #cache: RealmCache<Fetched> | undefined

  constructor(realm: AuthenticatingRealm, { cacheManager, timeoutMillis, log, application }: RealmOptions) {
    this.#realm = realm
    this.#timeoutMillis = timeoutMillis
    const manager = realm.cacheManager ?? cacheManager
    if (manager && realm.cachingEnabled !== false && realm.authenticationCachingEnabled === true) {
      this.#cache = new RealmCache(manager, realm.authenticationCacheName ?? `${realm.name}.authenticationCache`, {
        realm: realm.name,
        application,
        log,
        timeoutMillis,
        isUsable: (fetched) => 'principal' in fetched,
        principalOf: (fetched) => ('principal' in fetched ? fetched.principal : ''),
      })
    }
  }

  find(token: AuthenticationToken): Awaitable<AuthenticationInfo | undefined> {
    // Another kind of token may carry more than a name, such as a tenant, that decides which account is meant.
    const name = Object.getPrototypeOf(token) === UsernamePasswordToken.prototype ? token.principal : undefined
    if (!this.#cache || name === undefined) return this.#ask(token)
    const reading = this.#cache.read(name, '', async () => toFetched(await this.#ask(token)))
    return andThen(reading, fromFetched)
  }

  async forget(principal?: string): Promise<void> {
    await this.#cache?.forget(principal)
  }

  #ask(token: AuthenticationToken): Awaitable<AuthenticationInfo | undefined> {
    const realm = this.#realm
    const asking = realm[nameAccount] ? realm[nameAccount](token) : realm.getAuthenticationInfo(token)
    return andThen(withinTime(asking, this.#timeoutMillis, 'it'), checkedAnswer)
  }
}

export function checkedAnswer(info: AuthenticationInfo | null | undefined): AuthenticationInfo | undefined {
  if (info && (typeof info.principal !== 'string' || info.principal === '')) {
    throw new TypeError('its answer needs a "principal" that is text. Use String(id) for a number')
  }
  return info || undefined
}

function toFetched(info: AuthenticationInfo | undefined): Fetched {
  // All but the attributes belong to one login, and not to the account.
  const isOfOneLogin = Object.keys(info?.loginDetails ?? {}).some((name) => name !== 'attributes')
  if (!info?.credentials || info.verified === true || isOfOneLogin) return { once: info }
  const { principal, credentials, credentialsSalt, [accountFacts]: facts, ...extra } = info
  return { principal, credentials: toStored(credentials), salt: toStored(credentialsSalt), extra, facts }
}

function fromFetched(fetched: Fetched): AuthenticationInfo | undefined {
  if ('once' in fetched) return fetched.once
  const { principal, credentials, salt, extra, facts } = fetched
  return {
    ...extra,
    principal,
    credentials: fromStored(credentials),
    credentialsSalt: fromStored(salt),
    verified: false,
    ...(facts && { [accountFacts]: facts }),
  }
}

function toStored(value: AuthenticationInfo['credentials']): Stored {
  return value instanceof Uint8Array ? { base64: Buffer.from(value).toString('base64') } : (value ?? undefined)
}

function fromStored(value: Stored): string | Buffer | undefined {
  return typeof value === 'object' ? Buffer.from(value.base64, 'base64') : value
}
