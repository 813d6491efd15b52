import type { ProvedFactor } from '../../plugin/index.js'

/** What a provider says of a user or a token, once that has been verified. */
export interface Claims {
  readonly [name: string]: unknown
}

/** How far a provider's clock may be from ours. */
export const CLOCK_TOLERANCE_SECONDS = 30
const MOST_METHODS = 16

export const isClaims = (value: unknown): value is Claims =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''

export const isTime = (value: unknown): value is number => Number.isFinite(value)

/** Names may have dots of their own, so at each level the longest literal name comes first. */
export function claimAt(claims: unknown, path: string): unknown {
  if (!isClaims(claims)) return undefined
  if (Object.hasOwn(claims, path)) return claims[path]
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    const name = path.slice(0, dot)
    const found = Object.hasOwn(claims, name) ? claimAt(claims[name], path.slice(dot + 1)) : undefined
    if (found !== undefined) return found
  }
  return undefined
}

/** A claim as a list. Only scopes are split at spaces: the group "Not Admins" must not give "Admins". */
export function valuesAt(claims: Claims, path: string): string[] {
  const claim = claimAt(claims, path)
  const values = typeof claim === 'string' && (path === 'scope' || path === 'scp') ? claim.split(' ') : [claim].flat()
  return values.filter((value) => isText(value) || typeof value === 'boolean' || Number.isFinite(value)).map(String)
}

/** `[main]` cuts `cognito:groups:staff` at its first colon, so a later one may be where the name ends. */
export function meetsRequirement(claims: Claims, name: string, value: string): boolean {
  if (claimAt(claims, name) !== undefined) return valuesAt(claims, name).includes(value)
  const colon = value.indexOf(':')
  return colon >= 0 && meetsRequirement(claims, `${name}:${value.slice(0, colon)}`, value.slice(colon + 1))
}

/** Without `auth_time` the proof may be of any age, however new the token is. */
export function factorsIn(claims: Claims): ProvedFactor[] {
  const at = isTime(claims.auth_time) ? claims.auth_time * 1000 : 0
  const methods = valuesAt(claims, 'amr')
  const kinds = [...new Set([...methods.filter((method) => method === 'mfa'), ...methods])].slice(0, MOST_METHODS)
  return (kinds.length > 0 ? kinds : ['provider']).map((kind) => ({ kind, at }))
}

/** The id of the client, if the token is its own and no user's. Each provider says so in its own way. */
export function clientIn(claims: Claims): string | undefined {
  const client = [claims.client_id, claims.azp, claims.cid, claims.appid].find(isText)
  if (client === undefined) return undefined
  const { sub } = claims
  const isStandard = sub === client || (sub === undefined && claims.username === undefined)
  const isAuth0 = sub === `${client}@clients`
  const isEntra = claims.idtyp === 'app' || (isText(claims.tid) && isText(sub) && claims.oid === sub && !claims.scp)
  const isKeycloak =
    isText(claims.clientHost) && claims.preferred_username === `service-account-${client.toLowerCase()}`
  return isStandard || isAuth0 || isEntra || isKeycloak ? client : undefined
}

export function announcesLogout({ events }: Claims): boolean {
  return isClaims(claimAt(events, 'http://schemas.openid.net/event/backchannel-logout'))
}
