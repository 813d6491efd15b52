import { AuthenticationError, derived, quote } from '../../../plugin/index.js'
import { type Claims, claimAt, isText } from '../claims.js'
import { type Connected, Connection } from '../provider/connection.js'
import { protectedUrl, reasonOf } from '../provider/http.js'
import { discoveredPlace, KeySet } from '../provider/key-set.js'
import { unverifiedClaims, verifyJwt } from '../provider/verify-jwt.js'
import type { Attempt } from './attempts.js'
import { CodeFlowRealm, type ProviderData, type Redeemed } from './code-flow-realm.js'
import { keysOfLogin, type Logout, readLogoutToken } from './logout-token.js'

/** It goes into a `Location`, and nginx takes 4 KiB of headers. */
const LONGEST_HINT = 3000

/** Logs in at an OpenID Connect provider, which is found by discovery when it is first needed. */
export class OidcRealm extends CodeFlowRealm {
  override scope = 'openid profile email'
  override providerLogout = true
  /** Take logout tokens that lack `exp` or the type `logout+jwt`, as older providers send them. */
  lenientLogoutTokens = false
  /** @internal */
  protected readonly connection: Connection = new Connection(this)
  readonly #keys = derived(
    () => [this.issuer, this.timeoutMillis],
    () => this.#keySet(),
  )

  /** @internal Nothing if the provider has no such endpoint. */
  async logoutUrl({ idToken }: ProviderData, returnUrl: string): Promise<string | undefined> {
    const { library, configuration, metadata } = await this.connection.open()
    if (!metadata.end_session_endpoint) return undefined
    const isCognito = unverifiedClaims(idToken ?? '')?.token_use === 'id'
    const parameters: Record<string, string> = isCognito
      ? { logout_uri: returnUrl }
      : {
          post_logout_redirect_uri: returnUrl,
          ...(idToken && idToken.length <= LONGEST_HINT && { id_token_hint: idToken }),
        }
    return protectedUrl(library.buildEndSessionUrl(configuration, parameters).href).href
  }

  /** @internal */
  async logoutIn(token: string): Promise<Logout> {
    try {
      return await readLogoutToken(token, this.#keys(), this)
    } catch (error) {
      this.noteRefusal('a logout token', error)
      throw error
    }
  }

  /** @internal */
  protected ownParameters({ nonce }: Attempt): Record<string, string> {
    return { scope: [...new Set(['openid', ...this.scopes])].join(' '), nonce }
  }

  /** @internal */
  protected async exchange(connected: Connected, url: URL, attempt: Attempt): Promise<Redeemed> {
    const { max_age: maxAge } = this.authorizationParameters
    const tokens = await connected.library.authorizationCodeGrant(connected.configuration, url, {
      pkceCodeVerifier: attempt.verifier,
      expectedState: attempt.state,
      expectedNonce: attempt.nonce,
      ...(maxAge !== undefined && { maxAge: Number(maxAge) }),
    })
    const idToken = tokens.id_token ?? ''
    // openid-client has checked the claims. Its own check of the signature would not know a new key for a minute.
    const { claims: proof } = await verifyJwt(idToken, this.#keys(), {
      audience: this.clientId ?? '',
      isFirstHand: true,
    })
    if (!isText(proof.sub)) throw new AuthenticationError('the ID token has no "sub"')
    const more = this.#needsMoreThan(proof) ? await this.#userInfo(connected, tokens.access_token, proof.sub) : {}
    return { claims: { ...more, ...proof }, proof, idToken, endedBy: keysOfLogin(proof) }
  }

  #keySet(): KeySet {
    return new KeySet({
      timeoutMillis: this.timeoutMillis,
      locate: () => discoveredPlace(this.connection),
      onFailure: (error) => {
        this.connection.forget()
        this.log?.failure(`realm ${quote(this.name)} could not fetch its keys`, error)
      },
    })
  }

  #needsMoreThan(claims: Claims): boolean {
    const { principalClaim, rolesClaim = [], permissionsClaim = [], attributeNames, requiredClaims } = this
    const named = [principalClaim, rolesClaim, permissionsClaim, attributeNames, Object.keys(requiredClaims)].flat()
    return this.overridesAccountFor || named.some((name) => claimAt(claims, name) === undefined)
  }

  async #userInfo({ library, configuration, metadata }: Connected, accessToken: string, sub: string): Promise<Claims> {
    if (!metadata.userinfo_endpoint) return {}
    try {
      return await library.fetchUserInfo(configuration, accessToken, sub)
    } catch (error) {
      const { status, cause } = Object(error)
      // A token that was asked for an API is no good there.
      if (![401, 403].includes(status ?? cause?.status)) throw error
      const effect = "so only the ID token's claims count"
      this.log?.warnOnce('userinfo-refused', `realm ${quote(this.name)}: at userinfo, ${reasonOf(error)}, ${effect}.`)
      return {}
    }
  }
}
