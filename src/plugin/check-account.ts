import type { AccountRef } from '../accounts/account.js'

/** Gives it back. Under a missing realm or principal, what is kept for one account would count for all. */
export function checkedAccount(account: AccountRef): AccountRef {
  const { realm, principal, id }: Partial<AccountRef> = Object(account)
  if (typeof realm !== 'string' || typeof principal !== 'string')
    throw new TypeError('an account is { realm, principal }, both text, such as request.login.account')
  if (id !== undefined && typeof id !== 'string')
    throw new TypeError("an account's id is text. Use String(id) for a number")
  return account
}
