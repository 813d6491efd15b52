import type { Claims } from '../claims.js'

/** Entra's issuers for many tenants, whose tokens each name their own. */
const ANY_TENANT = /(?<=^https:\/\/login\.microsoftonline\.com\/)(?:common|organizations|\{tenantid\})(?=\/)/

export const isForAnyTenant = (issuer: string) => ANY_TENANT.test(issuer)

/** The `iss` that these claims must have. */
export function issuerFor(issuer: string, { tid }: Claims): string {
  return typeof tid === 'string' ? issuer.replace(ANY_TENANT, () => tid) : issuer
}

/** Good enough to choose a realm. Discovery tells whether the issuer ends in a slash. */
export function seemsFrom(issuer: string, claims: Claims): boolean {
  const bare = (text: string) => text.replace(/\/$/, '')
  return typeof claims.iss === 'string' && bare(claims.iss) === bare(issuerFor(issuer, claims))
}
