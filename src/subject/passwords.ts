import { createHash } from 'node:crypto'
import type { AccountRef } from '../accounts/account.js'
import { type Lock, takeLock } from '../accounts/store/lock.js'
import { MemoryCredentialStore } from '../accounts/store/memory-credential-store.js'
import type { AuthenticationInfo, KnownAccount } from '../authc/contracts.js'
import { hashText } from '../authc/matchers/credentials.js'
import { UsernamePasswordToken } from '../authc/tokens.js'
import { isLockMark } from '../crypto/hash-marks.js'
import { AuthenticationError, UnavailableError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { replaceCredentials } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import type { SecurityServices } from './services.js'

/** For an application that has no credential store. */
const locksOfThisProcess = new MemoryCredentialStore()

/** An account whose password may be replaced: it is open, and its realm leaves the comparing to a matcher. */
export async function writableAccount(
  services: SecurityServices,
  realm: Realm,
  principal: string,
  email?: string,
): Promise<(AuthenticationInfo & KnownAccount) | undefined> {
  const { lookup, accounts } = services
  if (!realm.setCredentials) return undefined
  let info = await lookup.storedPassword(realm, principal)
  // An application's realm may find its accounts by address alone.
  if (!info && email) info = await lookup.probes.fetch(realm, email, UsernamePasswordToken)
  if (info instanceof AuthenticationError && info.code !== 'ERR_SHIRO_INCORRECT_CREDENTIALS') return undefined
  if (!(await lookup.mayLogIn(realm, principal))) return undefined
  if ((await accounts.stateOf({ realm: realm.name, principal })).isClosed) return undefined
  if (!info || info instanceof AuthenticationError || info.principal !== principal || info.verified === true) {
    const problem = `realm ${quote(realm.name)} gave no stored password for a principal, so it cannot be changed or reset`
    const fix = 'Its doGetAuthenticationInfo must find an account by its principal, and return its credentials'
    return void services.log.warnOnce('password-unreadable', `${problem}. ${fix}.`)
  }
  const { credentials } = info
  // Without a password, only the realm's own yes makes an account open.
  if (credentials === undefined || credentials === null) return realm.hasAccount ? info : undefined
  return credentials.length === 0 || isLockMark(hashText(credentials)) ? undefined : info
}

/** Lets one change or reset of an account's password go on at a time. */
export function lockPassword(
  { credentialStore, space, log }: SecurityServices,
  { realm, principal }: AccountRef,
): Promise<Lock> {
  return takeLock(credentialStore ?? locksOfThisProcess, ['password', space.name, realm, principal], log)
}

/** What a change on the account page leaves with the lock, for a reset that is under way. */
export const noteOfChange = (hash: string | Uint8Array) => `changed:${createHash('sha256').update(hash).digest('hex')}`

export interface NewPassword {
  readonly principal: string
  readonly hash: string
  /** Where the realm can, it stores the new one only while the account still has this one's password. */
  readonly over?: KnownAccount
  /** The id of the login that goes on. */
  readonly except?: string
}

/** Says whether it did. A write that fails or is late may have been made all the same, so logins end once it is over. */
export async function storePassword(
  services: SecurityServices,
  realm: Realm,
  { principal, hash, over, except }: NewPassword,
): Promise<boolean> {
  const writing = (async () => {
    if (over && realm[replaceCredentials]) return (await realm[replaceCredentials](over, hash)) === true
    if ((await realm.setCredentials?.(principal, hash)) === false) throw new Error('setCredentials() gave false')
    return true
  })()
  try {
    return await services.lookup.ask(realm, () => writing)
  } catch (error) {
    const end = () => services.afterChange({ realm: realm.name, principal }, except)
    if (error instanceof UnavailableError)
      writing.then(end, end).catch((failure) => services.log.failure('after a password may have changed', failure))
    throw error
  }
}
