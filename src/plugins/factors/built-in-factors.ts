import type { SecurityServices } from '../../subject/services.js'
import { FactorBook } from './factor-book.js'
import { PasskeyFactor } from './passkeys/passkey-factor.js'
import { RecoveryCodes } from './recovery-codes.js'
import { TotpFactor } from './totp/totp-factor.js'

/** Those of `securityManager.factors` that are ours. There is at least one. */
export interface BuiltInFactors {
  readonly book: FactorBook
  readonly totp: TotpFactor | undefined
  readonly passkeys: PasskeyFactor | undefined
}

/** Gives them their store and their recovery codes, the first time that it is asked. */
export function builtInFactorsOf(services: SecurityServices): BuiltInFactors | undefined {
  const { factors } = services.manager
  const totp = factors.find((factor) => factor instanceof TotpFactor)
  const passkeys = factors.find((factor) => factor instanceof PasskeyFactor)
  const ours = [totp, passkeys].filter((factor) => factor !== undefined)
  if (ours.length === 0) return undefined
  let book = FactorBook.of(services)
  if (!book) {
    book = new FactorBook(services)
    for (const factor of ours) factor.keepIn(book)
    services.secondFactors.add(new RecoveryCodes(book, ours))
  }
  return { book, totp, passkeys }
}
