import type { ProvedFactor } from '../authc/contracts.js'
import type { Login } from './login.js'

/** Something known, something held, and something that the user is: our own kinds, and those of RFC 8176. */
const SORTS = [
  ['password', 'pwd', 'pin', 'kba'],
  ['totp', 'recovery', 'otp', 'sms', 'tel', 'hwk', 'swk', 'sc', 'pop'],
  ['face', 'fpt', 'iris', 'retina', 'vbm'],
]

export function isMultiFactor({ factors, secondStep }: Login): boolean {
  const has = (kinds: readonly string[]) => factors.some(({ kind }) => kinds.includes(kind))
  return has(['mfa', 'passkey']) || (secondStep === true && factors.length > 1) || SORTS.filter(has).length > 1
}

/** A time of 0 is one that a provider did not give. */
export function hasProofWithin(factors: readonly ProvedFactor[], millis: number, now = Date.now()): boolean {
  return factors.some(({ at }) => at > 0 && at >= now - millis)
}

/** A code can be phished, and a passkey cannot. A recovery code stands in for whichever was lost. */
export function strongestOf(kinds: readonly string[]): readonly string[] {
  return kinds.includes('passkey') ? kinds.filter((kind) => kind === 'passkey' || kind === 'recovery') : kinds
}
