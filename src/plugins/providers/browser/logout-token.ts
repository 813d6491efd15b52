import { AuthenticationError } from '../../../plugin/index.js'
import { announcesLogout, CLOCK_TOLERANCE_SECONDS, type Claims, isText } from '../claims.js'
import type { KeySource } from '../provider/key-set.js'
import { checkLength, unverifiedClaims, verifyJwt, wrongClaim } from '../provider/verify-jwt.js'

export interface Logout {
  /** Of the logins' `endedBy`. */
  readonly keys: readonly string[]
  /** The part of the token that cannot be respelt, and when the token becomes too old. */
  readonly signed: string
  readonly until: number
}

interface LogoutSettings {
  readonly clientId: string | undefined
  readonly lenientLogoutTokens: boolean
}

const OLDEST_SECONDS = 5 * 60

/** A login whose ID token named no session may be of any of its user's. */
export function keysOfLogin({ sub, sid }: Claims): string[] {
  return [`sub:${sub}`, isText(sid) ? `sid:${sid}` : `no-sid:${sub}`]
}

function keysOfLogout({ sub, sid }: Claims): string[] {
  if (isText(sid)) return [`sid:${sid}`, ...(isText(sub) ? [`no-sid:${sub}`] : [])]
  if (isText(sub) && sid === undefined) return [`sub:${sub}`]
  throw new AuthenticationError('it names no session ("sid") and no user ("sub")')
}

/** Checks what came by the back channel. */
export async function readLogoutToken(token: string, keys: KeySource, settings: LogoutSettings): Promise<Logout> {
  checkLength(token)
  if (!unverifiedClaims(token)) throw new AuthenticationError('it is not a signed JWT')
  const { claims, type } = await verifyJwt(token, keys, { audience: settings.clientId ?? '', requiredClaims: ['iat'] })
  if (!announcesLogout(claims)) throw wrongClaim('events')
  if (claims.nonce !== undefined) throw wrongClaim('nonce', 'not allowed')
  const until = ((claims.iat as number) + OLDEST_SECONDS + CLOCK_TOLERANCE_SECONDS) * 1000
  if (until < Date.now()) throw wrongClaim('iat', `more than ${OLDEST_SECONDS} seconds ago`)
  const isStrict = claims.exp !== undefined && /^(?:application\/)?logout\+jwt$/i.test(type ?? '')
  if (!isStrict && !settings.lenientLogoutTokens)
    throw new AuthenticationError('it lacks "exp" or the type logout+jwt. For such a provider, set lenientLogoutTokens')
  return { keys: keysOfLogout(claims), signed: token.slice(0, token.lastIndexOf('.')), until }
}
