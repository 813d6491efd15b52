import { AuthenticationError, UnavailableError } from '../../../plugin/index.js'
import { isClaims } from '../claims.js'
import { type Connected, Connection } from '../provider/connection.js'
import type { Attempt } from './attempts.js'
import { CodeFlowRealm, type Redeemed } from './code-flow-realm.js'

/** Logs in at a provider without OpenID Connect, such as GitHub. The claims are what `userInfoEndpoint` answers. */
export class OAuth2Realm extends CodeFlowRealm {
  authorizationEndpoint: string | undefined
  tokenEndpoint: string | undefined
  userInfoEndpoint: string | undefined
  /** @internal */
  protected readonly connection: Connection = new Connection(this, () => ({
    issuer: this.issuer ?? this.authorizationEndpoint ?? '',
    authorization_endpoint: this.authorizationEndpoint ?? '',
    token_endpoint: this.tokenEndpoint ?? '',
    token_endpoint_auth_methods_supported: ['client_secret_post'],
  }))

  /** @internal */
  protected override get takesNumbers(): boolean {
    return true
  }

  /** @internal */
  protected ownParameters(): Record<string, string> {
    return this.scopes.length > 0 ? { scope: this.scopes.join(' ') } : {}
  }

  /** @internal */
  protected async exchange({ library, configuration }: Connected, url: URL, attempt: Attempt): Promise<Redeemed> {
    // There is nothing to compare it with. The callback's own path keeps providers apart.
    if (this.issuer === undefined) url.searchParams.delete('iss')
    const checks = { pkceCodeVerifier: attempt.verifier, expectedState: attempt.state }
    const { access_token: token } = await library.authorizationCodeGrant(configuration, url, checks)
    const [endpoint, headers] = [new URL(this.userInfoEndpoint ?? ''), new Headers({ accept: 'application/json' })]
    const response = await library.fetchProtectedResource(configuration, token, endpoint, 'GET', undefined, headers)
    if (!response.ok) throw new AuthenticationError(`userInfoEndpoint answered ${response.status}`)
    const claims = await response.json().catch(() => undefined)
    if (!isClaims(claims)) throw new UnavailableError('userInfoEndpoint gave no JSON object')
    // A profile may have fields that its user chose, so it says nothing of how they were proved.
    return { claims, proof: {} }
  }
}
