import { AuthenticationError, ConfigurationError, derived, hooks, quote } from '../../../plugin/index.js'
import { type Claims, isText } from '../claims.js'
import { Connection } from '../provider/connection.js'
import { seemsFrom } from '../provider/issuer.js'
import { discoveredPlace, KeySet, type KeySource } from '../provider/key-set.js'
import {
  PUBLIC_KEY_ALGORITHMS,
  SECRET_ALGORITHMS,
  unverifiedClaims,
  verifyJwt,
  wrongClaim,
} from '../provider/verify-jwt.js'
import { FIT, TokenRealm } from './token-realm.js'
import { readPublicKey, readSecret } from './written-key.js'

/** Takes signed access tokens. Its keys are found by discovery, unless `jwksUri`, `publicKey` or `secret` is set. */
export class JwtRealm extends TokenRealm {
  jwksUri: string | undefined
  /** PEM, a certificate, or a JWK as JSON. */
  publicKey: string | undefined
  /** For HS256, HS384 and HS512. Text means its UTF-8 bytes. */
  secret: string | Uint8Array | undefined
  /** Left unset, all that fit the kind of key. */
  algorithms: string[] | undefined
  /** The header's `typ` that a token must have, such as `at+jwt`. */
  tokenType: string | undefined
  /** The application signs the tokens itself: `issuer` and `audience` are optional, and an id may be a number. */
  ownTokens = false
  cacheMillis = 5 * 60_000
  /** @internal An OidcRealm's ID tokens have this issuer and audience too. */
  sharesAudience = false
  readonly #keys = derived(
    () => [this.issuer, this.jwksUri, this.publicKey, this.secret, this.timeoutMillis],
    () => this.#keySource(),
  )

  /** @internal */
  protected override get takesNumbers(): boolean {
    return this.ownTokens
  }

  /** @internal */
  protected fitOf(claims: Claims | undefined): number {
    if (!claims) return FIT.none
    if (this.issuer === undefined) return claims.iss === undefined ? FIT.issuer : FIT.possible
    if (!seemsFrom(this.issuer, claims)) return FIT.none
    return this.isForUs(claims) ? FIT.audience : FIT.issuer
  }

  /** @internal */
  protected async claimsOf(token: string): Promise<Claims> {
    // Before any key is fetched, so that a stranger's token is 401 in an outage too.
    const unverified = unverifiedClaims(token)
    if (!unverified)
      throw new AuthenticationError('it is not a signed JWT. An opaque token needs an IntrospectionRealm')
    if (this.issuer !== undefined && !seemsFrom(this.issuer, unverified)) throw wrongClaim('iss')
    const { claims, type } = await verifyJwt(token, this.#keys(), {
      algorithms: this.algorithms ?? (this.secret === undefined ? PUBLIC_KEY_ALGORITHMS : SECRET_ALGORITHMS),
      requiredClaims: ['exp', 'iat'],
      ...(this.tokenType && { typ: this.tokenType }),
    })
    if (/logout\+jwt$/i.test(type ?? '')) throw wrongClaim('typ')
    if (this.sharesAudience && claims.nonce !== undefined)
      throw new AuthenticationError('it has a nonce, and so is an ID token')
    if (!this.ownTokens && this.principalClaim === 'sub' && !isText(claims.sub))
      throw wrongClaim('sub', claims.sub === undefined ? 'missing' : 'not text')
    return claims
  }

  #keySource(): KeySource {
    const { issuer, jwksUri, publicKey, secret, timeoutMillis } = this
    if (secret !== undefined || publicKey !== undefined) {
      const key = secret === undefined ? readPublicKey(publicKey ?? '') : readSecret(secret)
      if (!key) throw new ConfigurationError('publicKey is not a public key.')
      return { current: async () => ({ issuer, key }) }
    }
    const connection = new Connection(this)
    return new KeySet({
      timeoutMillis,
      locate: async () => (jwksUri ? { issuer, url: jwksUri } : discoveredPlace(connection)),
      // What a withdrawn key has signed must not live on in memory.
      onChange: () => this[hooks.forgetAnswers](),
      onFailure: (error) => {
        connection.forget()
        this.log?.failure(`realm ${quote(this.name)} could not fetch its keys`, error)
      },
    })
  }
}
