import { PasskeyFactor } from '../../plugins/factors/passkeys/passkey-factor.js'
import { TotpFactor } from '../../plugins/factors/totp/totp-factor.js'
import { MfaFilter, RecentLoginFilter } from '../../web/filters/proof-filters.js'
import type { ClassEntry } from '../class-entry.js'

export const factorClasses: readonly ClassEntry[] = [
  { names: ['TotpFactor'], type: TotpFactor, properties: { issuer: 'text' } },
  { names: ['PasskeyFactor'], type: PasskeyFactor, properties: { rpId: 'text' } },
  { names: ['MfaFilter'], type: MfaFilter },
  { names: ['RecentLoginFilter'], type: RecentLoginFilter },
]
