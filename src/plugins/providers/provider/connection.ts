import type { ClientAuth, Configuration, ServerMetadata } from 'openid-client'
import { quote, UnavailableError } from '../../../plugin/index.js'
import { askProvider, outageIn, reasonOf } from './http.js'
import { loadOpenidClient } from './libraries.js'

export interface ClientSettings {
  readonly issuer?: string | undefined
  readonly clientId?: string | undefined
  readonly clientSecret?: string | undefined
  readonly clientAuthentication?: string | undefined
  readonly timeoutMillis: number
}

export interface Connected {
  readonly library: Awaited<ReturnType<typeof loadOpenidClient>>
  readonly configuration: Configuration
  readonly metadata: ServerMetadata
}

const DISCOVER_AGAIN_MILLIS = 60 * 60_000

/** openid-client, set up for one provider when it is first needed. A failure is never kept. */
export class Connection {
  #current: { readonly connecting: Promise<Connected>; readonly until: number; readonly madeFrom: string } | undefined

  /** Without `written` endpoints, they are discovered. */
  constructor(
    private readonly settings: ClientSettings,
    private readonly written?: () => ServerMetadata | undefined,
  ) {}

  open(): Promise<Connected> {
    // A reload may have changed these. The secret is read anew for each request.
    const { issuer, clientId, timeoutMillis } = this.settings
    const madeFrom = JSON.stringify([issuer, clientId, timeoutMillis, this.written?.()])
    if (this.#current?.madeFrom !== madeFrom || this.#current.until < Date.now()) {
      this.#current = { connecting: this.#connect(), until: Date.now() + DISCOVER_AGAIN_MILLIS, madeFrom }
      this.#current.connecting.catch(() => this.forget())
    }
    return this.#current.connecting
  }

  /** After a failure, since the provider may come back with other endpoints. */
  forget(): void {
    this.#current = undefined
  }

  async #connect(): Promise<Connected> {
    const library = await loadOpenidClient()
    // A realm that only wants the keys is no client, and sends no id.
    const { issuer = '', clientId = 'none', timeoutMillis } = this.settings
    const ask = (url: string, init: object) => askProvider(url, init, timeoutMillis)
    const authenticate = clientAuthOf(library, this.settings)
    const written = this.written?.()
    // `askProvider` has the last word on plain HTTP.
    const options = { [library.customFetch]: ask, execute: [library.allowInsecureRequests] }
    const discover = (algorithm: 'oidc' | 'oauth2') =>
      library.discovery(new URL(issuer), clientId, undefined, authenticate, { ...options, algorithm })
    const configuration = written
      ? new library.Configuration(written, clientId, undefined, authenticate)
      : await discover('oidc')
          .catch((error) => (error?.cause?.status === 404 ? discover('oauth2') : Promise.reject(error)))
          .catch((error) => Promise.reject(outageIn(error) ?? notDiscovered(issuer, error)))
    configuration[library.customFetch] = ask
    library.allowInsecureRequests(configuration)
    return { library, configuration, metadata: configuration.serverMetadata() }
  }
}

/** Basic is the standard's default, and so what a client is registered with unless the provider lacks it. */
function clientAuthOf(library: Connected['library'], settings: ClientSettings): ClientAuth {
  return (server, ...rest) => {
    const hasBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true
    const isBasic = settings.clientAuthentication ? settings.clientAuthentication === 'client_secret_basic' : hasBasic
    return (isBasic ? library.ClientSecretBasic : library.ClientSecretPost)(settings.clientSecret)(server, ...rest)
  }
}

function notDiscovered(issuer: string, error: unknown): UnavailableError {
  const named = Object(error).cause?.body?.issuer
  const reason = typeof named === 'string' ? `the provider calls its issuer ${quote(named)}` : reasonOf(error)
  return new UnavailableError(`discovery of ${quote(issuer)} failed: ${reason}`)
}
