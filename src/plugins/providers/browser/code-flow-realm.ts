import {
  AuthenticationError,
  type AuthenticationInfo,
  type AuthenticationToken,
  type CurrentLogin,
  type LoginDetails,
  type ProofDemand,
  UnavailableError,
} from '../../../plugin/index.js'
import { type Claims, factorsIn } from '../claims.js'
import { ClaimsRealm } from '../claims-realm.js'
import type { Connected, Connection } from '../provider/connection.js'
import { oauthCodeOf, outageIn, protectedUrl, reasonOf } from '../provider/http.js'
import type { Attempt } from './attempts.js'

/** @internal What the code was exchanged for. */
export interface Redeemed {
  readonly claims: Claims
  /** Those that say how the user was proved. */
  readonly proof: Claims
  readonly idToken?: string | undefined
  readonly endedBy?: readonly string[]
}

/** @internal What a login keeps for its realm. */
export interface ProviderData {
  readonly idToken?: string
  readonly asked?: readonly ProofDemand[]
}

/** @internal A browser's return from the provider. Events show it, so it shows nothing. */
export class CallbackToken implements AuthenticationToken {
  readonly rememberMe = false
  readonly #url: URL
  readonly #attempt: Attempt
  #redeeming: Promise<Redeemed> | undefined

  constructor(
    readonly realm: string,
    url: URL,
    attempt: Attempt,
  ) {
    this.#url = url
    this.#attempt = attempt
  }

  get asked(): readonly ProofDemand[] {
    return this.#attempt.asked
  }

  /** A revocation can have the realm asked twice, and a code works once. */
  redeem(work: (url: URL, attempt: Attempt) => Promise<Redeemed>): Promise<Redeemed> {
    this.#redeeming ??= work(this.#url, this.#attempt)
    return this.#redeeming
  }
}

/** Ours to put right, or the provider's, and nothing that the visitor did. */
const OUTAGE_CODES =
  /^(?:invalid_client|unauthorized_client|incorrect_client_credentials|server_error|temporarily_unavailable)$/

/** A realm whose users log in at a provider, by the authorization code flow with PKCE. */
export abstract class CodeFlowRealm extends ClaimsRealm {
  clientId: string | undefined
  clientSecret: string | undefined
  clientAuthentication: 'client_secret_basic' | 'client_secret_post' | undefined
  /** With spaces between them. */
  scope = ''
  /** On its button. Left unset, it is the realm's name. */
  label: string | undefined
  /** More parameters for the provider's login. */
  authorizationParameters: Record<string, string> = {}
  /** And more again when `mfa` sends a user back there, such as `acr_values`. */
  mfaParameters: Record<string, string> = {}
  /** A logout here is one at the provider too. */
  providerLogout = false
  /** After this, a login ends however active it is, and its roles are read anew. */
  loginLifetimeMillis = 8 * 60 * 60_000
  /** @internal */
  protected abstract readonly connection: Connection

  override supports(token: AuthenticationToken): boolean {
    return token instanceof CallbackToken && token.realm === this.name
  }

  async doGetAuthenticationInfo(token: AuthenticationToken): Promise<AuthenticationInfo> {
    const callback = token as CallbackToken
    try {
      const redeemed = await callback.redeem((url, attempt) => this.#redeem(url, attempt))
      return await this.answerFor(redeemed.claims, (given) => this.#detailsOf(redeemed, callback.asked, given))
    } catch (error) {
      this.noteRefusal('a login', error)
      throw error
    }
  }

  /** @internal */
  async authorizationUrl(attempt: Attempt, redirectUri: string, demand: ProofDemand | undefined): Promise<string> {
    const { library, configuration, metadata } = await this.connection.open()
    if (!metadata.authorization_endpoint) throw new UnavailableError('the provider names no authorization_endpoint')
    const url = library.buildAuthorizationUrl(configuration, {
      ...this.authorizationParameters,
      ...(demand && { prompt: 'login', max_age: '0' }),
      ...(demand === 'mfa' && this.mfaParameters),
      ...this.ownParameters(attempt),
      redirect_uri: redirectUri,
      state: attempt.state,
      code_challenge: await library.calculatePKCECodeChallenge(attempt.verifier),
      code_challenge_method: 'S256',
    })
    return protectedUrl(url.href).href
  }

  /** @internal Nothing for a login that is not this realm's. */
  dataOf(login: CurrentLogin | undefined): ProviderData | undefined {
    return login?.realmData(this.name) as ProviderData | undefined
  }

  /** @internal */
  protected get scopes(): string[] {
    return this.scope.split(/[\s,]+/).filter(Boolean)
  }

  /** @internal */
  protected abstract ownParameters(attempt: Attempt): Record<string, string>

  /** @internal */
  protected abstract exchange(connected: Connected, url: URL, attempt: Attempt): Promise<Redeemed>

  async #redeem(url: URL, attempt: Attempt): Promise<Redeemed> {
    const connected = await this.connection.open()
    try {
      return await this.exchange(connected, url, attempt)
    } catch (error) {
      if (error instanceof AuthenticationError) throw error
      const outage = outageIn(error)
      if (outage) this.connection.forget()
      const Failure = OUTAGE_CODES.test(oauthCodeOf(error) ?? '') ? UnavailableError : AuthenticationError
      throw outage ?? new Failure(reasonOf(error))
    }
  }

  #detailsOf(
    { proof, idToken, endedBy = [] }: Redeemed,
    asked: readonly ProofDemand[],
    given: LoginDetails,
  ): LoginDetails {
    return {
      ...given,
      factors: given.factors ?? factorsIn(proof),
      expiresAt: Math.min(given.expiresAt ?? Number.POSITIVE_INFINITY, Date.now() + this.loginLifetimeMillis),
      endedBy: [...endedBy, ...(given.endedBy ?? [])],
      realmData: { ...(idToken && { idToken }), asked: [...asked] },
    }
  }
}
