import type { AccountFactors } from './record.js'

export function clear(factors: AccountFactors): void {
  factors.totp = factors.handle = factors.recoveryBy = factors.guesses = factors.disownedBy = undefined
  factors.passkeys = []
  factors.recovery = []
}

/** Removes from `present` what the step from `before` to `after` has added. */
export function takeBack(present: AccountFactors, before: AccountFactors, after: AccountFactors): void {
  const added = new Set(missingFrom(before, after).map(({ id }) => id))
  present.passkeys = present.passkeys.filter(({ id }) => !added.has(id))
  if (added.has(`totp:${present.totp?.addedAt}`)) present.totp = before.totp
  const isNewCode = (code: string) => after.recovery.includes(code) && !before.recovery.includes(code)
  if (present.recovery.some(isNewCode))
    Object.assign(present, { recovery: before.recovery, recoveryBy: before.recoveryBy })
}

/** The factors of `those` that `these` do not have. */
export function missingFrom(
  these: AccountFactors,
  those: AccountFactors,
): { kind: string; id: string; name?: string }[] {
  const listOf = ({ totp, passkeys }: AccountFactors) => [
    ...(totp ? [{ kind: 'totp', id: `totp:${totp.addedAt}` }] : []),
    ...passkeys.map(({ id, name }) => ({ kind: 'passkey', id, name })),
  ]
  const present = new Set(listOf(these).map(({ id }) => id))
  return listOf(those).filter(({ id }) => !present.has(id))
}
