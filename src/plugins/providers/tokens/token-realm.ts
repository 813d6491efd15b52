import {
  AuthenticationError,
  type AuthenticationInfo,
  type AuthenticationToken,
  type Awaitable,
  BearerToken,
  hooks,
  type LoginDetails,
} from '../../../plugin/index.js'
import {
  announcesLogout,
  CLOCK_TOLERANCE_SECONDS,
  type Claims,
  clientIn,
  factorsIn,
  isTime,
  valuesAt,
} from '../claims.js'
import { ClaimsRealm } from '../claims-realm.js'
import { checkLength, unverifiedClaims, wrongClaim } from '../provider/verify-jwt.js'
import { type Known, KnownTokens } from './known-tokens.js'

/** @internal How likely a token is to be a realm's, going by what it says of itself. */
export const FIT = { none: 0, possible: 1, issuer: 2, audience: 3 } as const

/** So that an answer cannot expire between the realm and the login. */
const MARGIN_MILLIS = 1000
const peeked = new WeakMap<BearerToken, Claims | undefined>()

/** A realm for `authcBearer`. Its logins count for one request, and their grants belong to the token. */
export abstract class TokenRealm extends ClaimsRealm {
  /** What the provider calls this API. With several, a token must name one. */
  audience: string | readonly string[] | undefined
  /** How long an accepted token is not checked again, at most. */
  abstract cacheMillis: number
  /** @internal */
  readonly [hooks.datesInSeconds] = true
  /** @internal The other realms that take a BearerToken. */
  rivals: readonly object[] = []
  readonly #known = new KnownTokens()

  /** Among several realms, a token goes to the likeliest, so that no provider sees another's or fails for it. */
  override supports(token: AuthenticationToken): boolean {
    if (!(token instanceof BearerToken)) return false
    if (this.rivals.length === 0) return true
    if (!peeked.has(token)) peeked.set(token, unverifiedClaims(token.token))
    const claims = peeked.get(token)
    const fit = this.fitOf(claims)
    return this.rivals.every((rival) => fit >= (rival instanceof TokenRealm ? rival.fitOf(claims) : FIT.possible))
  }

  doGetAuthenticationInfo(token: AuthenticationToken): Awaitable<AuthenticationInfo> {
    return this.#known.answer((token as BearerToken).token, this.#check)
  }

  /** @internal */
  [hooks.forgetAnswers](principal?: string): void {
    this.#known.forget(principal)
  }

  /** @internal Nothing stands for a token that is no JWT. */
  protected abstract fitOf(unverified: Claims | undefined): number

  /** @internal Checks all but the audience and the kind of token. */
  protected abstract claimsOf(token: string): Promise<Claims>

  /** @internal */
  protected override clientOf(claims: Claims): string | undefined {
    return clientIn(claims)
  }

  /** @internal Cognito's access tokens have no `aud`, and name only their client. */
  protected isForUs(claims: Claims): boolean {
    const named = claims.aud === undefined && claims.token_use === 'access' ? claims.client_id : claims.aud
    return [this.audience ?? []].flat().some((audience) => [named].flat().includes(audience))
  }

  readonly #check = async (token: string): Promise<Known> => {
    const started = Date.now()
    try {
      checkLength(token)
      const claims = await this.claimsOf(token)
      if (this.audience !== undefined && !this.isForUs(claims))
        throw wrongClaim('aud', claims.aud === undefined ? 'missing' : 'wrong')
      checkKind(claims)
      const answer = await this.answerFor(claims, (given) => detailsOf(claims, given))
      const ends = [started + this.cacheMillis, lastMomentOf(claims), answer.loginDetails?.expiresAt]
      return {
        answer: Object.freeze({ ...answer, [hooks.checkedAt]: started }),
        until: Math.min(...ends.filter(isTime)),
      }
    } catch (error) {
      this.noteRefusal('a token', error)
      throw error
    }
  }
}

/** A provider signs other tokens with the same keys. */
function checkKind(claims: Claims): void {
  const { typ, token_use: use, at_hash, c_hash, cnf } = claims
  const isOther = typeof typ === 'string' && /^(?:id|refresh|offline|logout)$/i.test(typ)
  if (isOther || use === 'id' || use === 'refresh_token' || announcesLogout(claims) || at_hash || c_hash)
    throw new AuthenticationError('it is an ID, refresh or logout token, and no access token')
  if (cnf) throw new AuthenticationError('it is bound to a key ("cnf"), and so is no bearer token')
}

const lastMomentOf = ({ exp }: Claims) => (isTime(exp) ? exp * 1000 - MARGIN_MILLIS : undefined)

function detailsOf(claims: Claims, given: LoginDetails): LoginDetails {
  const { exp, iat } = claims
  const tolerance = Date.now() < (lastMomentOf(claims) ?? 0) ? 0 : CLOCK_TOLERANCE_SECONDS
  const ends = [given.expiresAt, isTime(exp) ? (exp + tolerance) * 1000 : undefined].filter((end) => end != null)
  const scopes = given.grants?.scopes ?? [...new Set([...valuesAt(claims, 'scope'), ...valuesAt(claims, 'scp')])]
  return {
    ...given,
    factors: given.factors ?? factorsIn(claims),
    grants: { ...given.grants, scopes },
    expiresAt: ends.length > 0 ? Math.min(...ends) : undefined,
    issuedAt: isTime(iat) ? iat * 1000 : undefined,
    stateless: true,
  }
}
