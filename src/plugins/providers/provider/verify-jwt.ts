import type { JWTVerifyGetKey, JWTVerifyOptions, JWTVerifyResult } from 'jose'
import { AuthenticationError, ExpiredCredentialsError, quote } from '../../../plugin/index.js'
import { CLOCK_TOLERANCE_SECONDS, type Claims, isClaims, isTime } from '../claims.js'
import { issuerFor } from './issuer.js'
import type { KeySource, Keys } from './key-set.js'
import { loadJose } from './libraries.js'

const MOST_TOKEN_CHARACTERS = 16 * 1024
export const PUBLIC_KEY_ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`)),
  'EdDSA',
  'Ed25519',
]
export const SECRET_ALGORITHMS = ['HS256', 'HS384', 'HS512']

export interface Expected extends Pick<JWTVerifyOptions, 'algorithms' | 'audience' | 'requiredClaims' | 'typ'> {
  /** The provider handed it to us itself. */
  readonly isFirstHand?: boolean
}

const NO_KEY = 'ERR_JWKS_NO_MATCHING_KEY'
const BAD_SIGNATURE = 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED'
/** Our own words, since jose's may quote the token. */
const REASONS: Readonly<Record<string, string>> = {
  [NO_KEY]: 'none of the keys has its key id ("kid") and algorithm',
  [BAD_SIGNATURE]: 'its signature is wrong',
  ERR_JOSE_ALG_NOT_ALLOWED: 'its algorithm ("alg") is not one of those allowed',
  ERR_JWS_INVALID: 'it is not a signed JWT',
  ERR_JWT_INVALID: 'it is not a signed JWT',
}
const MEANINGS: Readonly<Record<string, string>> = { aud: 'audience', iss: 'issuer', typ: 'type' }

const codeOf = (error: unknown): string => Object(error).code

export function wrongClaim(name: string, problem = 'wrong'): AuthenticationError {
  return new AuthenticationError(`its ${MEANINGS[name] ?? 'claim'} (${quote(name)}) is ${problem}`)
}

/** What a JWT says of itself, which nothing has verified. Nothing for any other text. */
export function unverifiedClaims(token: string): Claims | undefined {
  const [, payload] = (token.length <= MOST_TOKEN_CHARACTERS && /^[\w-]+\.([\w-]+)\.[\w-]*$/.exec(token)) || []
  try {
    const claims = payload && JSON.parse(Buffer.from(payload, 'base64url').toString())
    return isClaims(claims) ? claims : undefined
  } catch {
    return undefined
  }
}

export function checkLength(token: string): void {
  if (token.length > MOST_TOKEN_CHARACTERS)
    throw new AuthenticationError(`it is longer than ${MOST_TOKEN_CHARACTERS} characters`)
}

/** Rejects with an AuthenticationError that names the check, or with an outage. */
export async function verifyJwt(
  token: string,
  source: KeySource,
  { isFirstHand = false, ...expected }: Expected,
): Promise<{ claims: Claims; type: string | undefined }> {
  checkLength(token)
  const [{ jwtVerify }, first] = await Promise.all([loadJose(), source.current()])
  const options = { algorithms: PUBLIC_KEY_ALGORITHMS, clockTolerance: CLOCK_TOLERANCE_SECONDS, ...expected }
  const verifyBy = (key: Keys['key']) => jwtVerify(token, key as JWTVerifyGetKey, options)
  const tryKeys = (keys: Keys) => verifyBy(keys.key).catch((error) => byAnyMatch(error, verifyBy))
  const refuse = (error: unknown) => Promise.reject(refusalFor(error))

  const { payload, protectedHeader } = await tryKeys(first).catch(async (error) => {
    if (codeOf(error) !== NO_KEY && codeOf(error) !== BAD_SIGNATURE) return refuse(error)
    // A key may have been replaced under its id, but an outage makes a forged signature no better.
    const renewing = source.newerThan?.(first, isFirstHand)
    const newer = await (codeOf(error) === NO_KEY ? renewing : renewing?.catch(() => undefined))
    return newer ? tryKeys(newer).catch(refuse) : refuse(error)
  })
  if (first.issuer !== undefined && payload.iss !== issuerFor(first.issuer, payload)) throw wrongClaim('iss')
  checkDates(payload)
  return { claims: payload, type: typeof protectedHeader.typ === 'string' ? protectedHeader.typ : undefined }
}

export function checkDates({ exp, nbf, iat }: Claims): void {
  for (const [name, value] of Object.entries({ exp, nbf, iat }))
    if (value !== undefined && !(isTime(value) && isTime(value * 1000))) throw wrongClaim(name, 'not a time')
  const now = Date.now() / 1000
  if (isTime(exp) && exp + CLOCK_TOLERANCE_SECONDS <= now) throw expired()
  // An `iat` that is still to come would outlast a revocation.
  for (const [name, value] of Object.entries({ nbf, iat }))
    if (isTime(value) && value - CLOCK_TOLERANCE_SECONDS > now) throw wrongClaim(name, 'in the future')
}

const expired = () => new ExpiredCredentialsError('it has expired ("exp")')

/** Without a `kid`, several keys may fit. */
async function byAnyMatch(
  error: unknown,
  verifyBy: (key: Keys['key']) => Promise<JWTVerifyResult>,
): Promise<JWTVerifyResult> {
  if (codeOf(error) !== 'ERR_JWKS_MULTIPLE_MATCHING_KEYS') throw error
  for await (const key of error as AsyncIterable<Keys['key']>) {
    const verified = await verifyBy(key).catch((failure) =>
      codeOf(failure) === BAD_SIGNATURE ? undefined : Promise.reject(failure),
    )
    if (verified) return verified
  }
  throw Object.assign(new Error('no key verifies it'), { code: BAD_SIGNATURE })
}

function refusalFor(error: unknown): AuthenticationError {
  const { code, claim, reason } = Object(error)
  if (code === 'ERR_JWT_EXPIRED') return expired()
  if (code !== 'ERR_JWT_CLAIM_VALIDATION_FAILED')
    return new AuthenticationError(REASONS[code] ?? 'its algorithm ("alg") or its header does not fit the key')
  const isEarly = claim === 'nbf' && reason === 'check_failed'
  return wrongClaim(claim, reason === 'missing' ? 'missing' : isEarly ? 'in the future' : 'wrong')
}
