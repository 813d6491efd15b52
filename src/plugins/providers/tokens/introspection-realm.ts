import { AuthenticationError, UnavailableError } from '../../../plugin/index.js'
import type { Claims } from '../claims.js'
import { Connection } from '../provider/connection.js'
import { outageIn, reasonOf } from '../provider/http.js'
import { seemsFrom } from '../provider/issuer.js'
import { checkDates, unverifiedClaims, wrongClaim } from '../provider/verify-jwt.js'
import { FIT, TokenRealm } from './token-realm.js'

/** Takes opaque access tokens, by asking the provider about each. */
export class IntrospectionRealm extends TokenRealm {
  clientId: string | undefined
  clientSecret: string | undefined
  /** Left unset, it is Basic if the provider offers that. */
  clientAuthentication: 'client_secret_basic' | 'client_secret_post' | undefined
  /** Left unset, it is discovered. */
  introspectionEndpoint: string | undefined
  cacheMillis = 30_000
  readonly #connection = new Connection(this, () => {
    const { issuer = '', introspectionEndpoint } = this
    return introspectionEndpoint ? { issuer, introspection_endpoint: introspectionEndpoint } : undefined
  })

  /** @internal */
  protected fitOf(claims: Claims | undefined): number {
    if (!claims) return FIT.possible
    return seemsFrom(this.issuer ?? '', claims) ? FIT.issuer : FIT.none
  }

  /** @internal */
  protected async claimsOf(token: string): Promise<Claims> {
    const isForeign = (claims?: Claims) => claims?.iss !== undefined && !seemsFrom(this.issuer ?? '', claims)
    // Another issuer's token is not ours to pass on.
    if (isForeign(unverifiedClaims(token))) throw wrongClaim('iss')
    const claims = await this.#introspect(token)
    if (claims.active !== true) throw new AuthenticationError('the provider says that it is not active')
    if (isForeign(claims)) throw wrongClaim('iss')
    if (claims.token_type !== undefined && !/^(?:bearer|access_token)$/i.test(String(claims.token_type)))
      throw new AuthenticationError('its "token_type" is not that of a bearer access token')
    checkDates(claims)
    return claims
  }

  async #introspect(token: string): Promise<Claims> {
    const { library, configuration } = await this.#connection.open()
    try {
      return await library.tokenIntrospection(configuration, token, { token_type_hint: 'access_token' })
    } catch (error) {
      this.#connection.forget()
      // A bad token is answered with `active: false`, so any error is ours or the provider's.
      throw outageIn(error) ?? new UnavailableError(`introspection failed: ${reasonOf(error)}`)
    }
  }
}
