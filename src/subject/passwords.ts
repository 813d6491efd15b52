import { createHash } from 'node:crypto'
import type { AccountRef } from '../accounts/account.js'
import { type Lock, takeLock } from '../accounts/store/lock.js'
import { MemoryCredentialStore } from '../accounts/store/memory-credential-store.js'
import type { AuthenticationInfo, KnownAccount } from '../authc/contracts.js'
import { hashText } from '../authc/matchers/credentials.js'
import { hashNewPassword } from '../authc/matchers/index.js'
import { UsernamePasswordToken } from '../authc/tokens.js'
import { isLockMark } from '../crypto/hash-marks.js'
import { AuthenticationError, UnavailableError } from '../errors.js'
import type { RevocationMark } from '../login/login.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { describeAccount, replaceCredentials } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { CheckedPassword } from './checked-password.js'
import type { SecurityServices } from './services.js'

type Stored = AuthenticationInfo & KnownAccount

/** @internal The login that changes its own password, and goes on. */
export interface Changer {
  readonly id: string
  /** Rejects if it has ended. */
  confirm(): Promise<void>
  /** Carries it over the revocation that has these marks. */
  renew(marks: readonly RevocationMark[]): Promise<void>
}

/** For an application that has no credential store. */
const locksOfThisProcess = new MemoryCredentialStore()

const digestOf = (hash: Stored['credentials']) =>
  createHash('sha256')
    .update(hash ?? '')
    .digest('hex')

/** What a change leaves with the lock, for a reset that is under way. */
const noteOfChange = (hash: Stored['credentials']) => `changed:${digestOf(hash)}`

/** The password of an open account, as it was when it was read, in a realm that can store another. */
export class StoredPassword {
  readonly account: AccountRef
  readonly displayName: string
  /** Nothing if the account has no password. */
  readonly hash: string | Uint8Array | undefined
  readonly #services: SecurityServices
  readonly #realm: Realm
  readonly #stored: Stored
  readonly #email: string | undefined

  /** @internal */
  constructor(services: SecurityServices, realm: Realm, stored: Stored, email: string | undefined) {
    const { principal, credentials } = stored
    // An application's answer may be a whole row, whose columns promise nothing.
    const { id, displayName }: Partial<Stored> = realm[describeAccount] ? stored : {}
    this.account = { realm: realm.name, principal, id }
    this.displayName = displayName ?? principal
    this.hash = credentials ?? undefined
    this.#services = services
    this.#realm = realm
    this.#stored = stored
    this.#email = email
  }

  /** @internal `email` is for an application's realm that finds its accounts by address alone. */
  static async of(
    services: SecurityServices,
    account: AccountRef,
    email?: string,
  ): Promise<StoredPassword | undefined> {
    const realm = services.lookup.findRealm(account.realm)
    const stored = realm?.setCredentials && (await readWritable(services, realm, account.principal, email))
    return stored && new StoredPassword(services, realm, stored, email)
  }

  /**
   * Ends the account's logins, stores the password, and lifts the retry limit's lock. It says no if the account has
   * changed since it was read, or if `isStillWanted`, which is asked just before the write, does.
   */
  async reset(password: CheckedPassword, isStillWanted: () => Promise<boolean>): Promise<boolean> {
    const [services, realm] = [this.#services, this.#realm]
    const { principal } = this.account
    const hash = await this.#hashOf(password)
    const lock = await this.#lock()
    try {
      // A hash may wait long in its queue. Whoever has used the old password to change it meanwhile does not win.
      const now = await this.#readAgain()
      const isSame = now && (now.isSameAs(this) || lock.note === noteOfChange(now.hash))
      if (!isSame || now.account.id !== this.account.id || (await isStillWanted()) !== true) return false
      await services.withoutLogins(this.account, async () => {
        await this.#store(hash)
        services.lasting.announce('passwordReset', { principal, realm: realm.name })
      })
    } catch (error) {
      if (error instanceof AuthenticationError) return false
      throw error
    } finally {
      await lock.release()
    }
    await services.authentication.unlock(principal, { realm, account: this.#stored })
    return true
  }

  /** @internal Says no if another change came first. One of ours, or a reset, has then ended the login. */
  async change(password: CheckedPassword, by: Changer): Promise<boolean> {
    const services = this.#services
    const { realm, principal } = this.account
    const hash = await this.#hashOf(password)
    const lock = await this.#lock()
    let { note } = lock
    try {
      const now = await this.#readAgain()
      await by.confirm()
      if (!now?.isSameAs(this)) return false
      const write = async (marks: readonly RevocationMark[]) => {
        await by.renew(marks)
        if (!(await this.#store(hash, { over: this.#stored, except: by.id }))) return
        note = noteOfChange(hash)
        services.lasting.announce('passwordChanged', { principal, realm })
      }
      await services.withoutLogins(this.account, write, by.id)
      return note === noteOfChange(hash)
    } finally {
      await lock.release(note)
    }
  }

  /** @internal */
  isSameAs(other: StoredPassword): boolean {
    return digestOf(this.hash) === digestOf(other.hash)
  }

  #readAgain(): Promise<StoredPassword | undefined> {
    return StoredPassword.of(this.#services, this.account, this.#email)
  }

  #hashOf(password: CheckedPassword): Promise<string> {
    return hashNewPassword(this.#realm.credentialsMatcher, this.#stored, CheckedPassword.textOf(password))
  }

  /** Lets one change or reset of the account's password go on at a time. */
  #lock(): Promise<Lock> {
    const { credentialStore = locksOfThisProcess, space, log } = this.#services
    return takeLock(credentialStore, ['password', space.name, this.account.realm, this.account.principal], log)
  }

  /** Where the realm can, it stores the hash only while the account has the password of `over`, and says whether it did. */
  async #store(hash: string, { over, except }: { over?: Stored; except?: string } = {}): Promise<boolean> {
    const [services, realm] = [this.#services, this.#realm]
    const writing = (async () => {
      if (over && realm[replaceCredentials]) return (await realm[replaceCredentials](over, hash)) === true
      if ((await realm.setCredentials?.(this.account.principal, hash)) === false)
        throw new Error('setCredentials() gave false')
      return true
    })()
    try {
      return await services.lookup.ask(realm, () => writing)
    } catch (error) {
      // A write that fails or is late may have been made all the same, so logins end once it is over.
      const end = () => services.afterChange(this.account, except)
      if (error instanceof UnavailableError)
        writing.then(end, end).catch((failure) => services.log.failure('after a password may have changed', failure))
      throw error
    }
  }
}

/** An account whose password may be replaced: it is open, and its realm leaves the comparing to a matcher. */
async function readWritable(
  services: SecurityServices,
  realm: Realm,
  principal: string,
  email: string | undefined,
): Promise<Stored | undefined> {
  const { lookup, accounts, log } = services
  let info = await lookup.storedPassword(realm, principal)
  if (!info && email) info = await lookup.probes.fetch(realm, email, UsernamePasswordToken)
  if (info instanceof AuthenticationError && info.code !== 'ERR_SHIRO_INCORRECT_CREDENTIALS') return undefined
  if (!(await lookup.mayLogIn(realm, principal))) return undefined
  if ((await accounts.stateOf({ realm: realm.name, principal })).isClosed) return undefined
  if (!info || info instanceof AuthenticationError || info.principal !== principal || info.verified === true) {
    const problem = `realm ${quote(realm.name)} gave no stored password for a principal, so it cannot be changed or reset`
    const fix = 'Its doGetAuthenticationInfo must find an account by its principal, and return its credentials'
    return void log.warnOnce('password-unreadable', `${problem}. ${fix}.`)
  }
  const { credentials } = info
  // Without a password, only the realm's own yes makes an account open.
  if (credentials === undefined || credentials === null) return realm.hasAccount ? info : undefined
  return credentials.length === 0 || isLockMark(hashText(credentials)) ? undefined : info
}
