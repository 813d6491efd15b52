import type { KnownAccount } from '../authc/contracts.js'
import { UnavailableError } from '../errors.js'
import type { Log } from '../support/log.js'
import { quote } from '../support/text.js'

/** Stands in for a realm where the application vouches for a user that no realm has. */
export const NO_REALM = '(application)'

/** Names one account. Whatever is kept for an account is kept under these three, within its account space. */
export interface AccountRef {
  readonly realm: string
  /** The name as the realm has stored it. */
  readonly principal: string
  /** Where the realm has one: an id that never passes to another account. */
  readonly id?: string | undefined
}

/** An account as its realm describes it now. */
export interface FoundAccount extends AccountRef, KnownAccount {
  /** The realm lets it log in. A closing of ours is apart from that. */
  readonly isOpen: boolean
}

export const refOf = ({ realm, principal, id }: AccountRef): AccountRef =>
  id === undefined ? { realm, principal } : { realm, principal, id }

export const hasSameName = (a: AccountRef, b: AccountRef) => a.realm === b.realm && a.principal === b.principal

/**
 * Whether something that was kept with `keptId` belongs to `account`, and not to an earlier account of its name. What
 * has no id counts. `what` names it in the log, such as "a login".
 */
export function belongsTo(account: AccountRef, keptId: string | undefined, what: string, log: Log): boolean {
  if (keptId === undefined || keptId === account.id) return true
  const whose = `${what} of ${quote(account.principal)} in realm ${quote(account.realm)}`
  if (account.id === undefined) {
    throw new UnavailableError(`${whose} has the account's id, and the realm now gives none. Have it give ids again`)
  }
  log.warnSparingly(`shiro: ${whose} does not count: it was kept for an account with another id`)
  return false
}
