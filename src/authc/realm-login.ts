import { AuthenticationError, ExcessiveAttemptsError, IncorrectCredentialsError, UnavailableError } from '../errors.js'
import { type Awaitable, andThen, attempt } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import { checkPassword, forgetAnswers } from '../support/realm-hooks.js'
import { messageOf, quote } from '../support/text.js'
import { AccountSource, type RealmOptions } from './account-source.js'
import type { AuthenticatingRealm, AuthenticationInfo } from './contracts.js'
import type { LoginAttempt } from './login-attempt.js'
import { PasswordCheck } from './password-check.js'
import { RemoteCheck } from './remote-check.js'

/** The account had no attempt left, so nothing was compared. */
export class AccountLocked extends ExcessiveAttemptsError {
  override name = 'ExcessiveAttemptsError'
}

/** Holds a token against one realm. */
export class RealmLogin {
  readonly realm: AuthenticatingRealm
  readonly #accounts: AccountSource
  readonly #passwords: PasswordCheck
  readonly #remote: RemoteCheck
  readonly #log: Log

  constructor(realm: AuthenticatingRealm, options: RealmOptions) {
    this.realm = realm
    this.#accounts = new AccountSource(realm, options)
    this.#passwords = new PasswordCheck(realm, this.#accounts, options)
    this.#remote = new RemoteCheck(options.timeoutMillis)
    this.#log = options.log
  }

  /** The principal, or nothing for an unknown account. */
  run(login: LoginAttempt): Awaitable<string | undefined> {
    const { realm } = this
    let account: AuthenticationInfo | undefined
    const checking = () =>
      andThen(login.claim ? this.#findCounted(login) : this.#find(login), (found) => {
        account = found
        if (!found) return this.#passwords.spendTheSameTime(login)
        return andThen(this.#verify(login, found), (verified): string | undefined => {
          login.tried.push({ realm, account: verified, accepted: true })
          return verified.principal
        })
      })
    return attempt(checking, (cause) => {
      if (cause instanceof AuthenticationError) {
        if (!(cause instanceof AccountLocked)) login.tried.push({ realm, account, accepted: false })
        throw cause
      }
      // A realm's error may quote what it was given.
      const reason = messageOf(cause, String(login.token.credentials ?? '').replace(/^.{0,5}$/s, ''))
      const outage = new UnavailableError(
        `realm ${quote(realm.name)} failed: ${reason}`,
        reason === messageOf(cause) ? { cause } : {},
      )
      // Said here too, because another realm's success would hide it.
      if (login.context.client?.isWaiting() !== false) this.#log.failure('unavailable', outage)
      throw outage
    })
  }

  /** Without a principal, everybody. */
  async forget(principal?: string): Promise<void> {
    this.#remote.forget(principal)
    this.realm[forgetAnswers]?.(principal)
    await this.#accounts.forget(principal)
  }

  #find(login: LoginAttempt): Awaitable<AuthenticationInfo | undefined> {
    return this.#remote.recall(login) ?? this.#accounts.find(login.token)
  }

  /** The typed name comes first, because a realm may compare the password itself. */
  async #findCounted(login: LoginAttempt): Promise<AuthenticationInfo | undefined> {
    const claim = async (name: string) => {
      if (await login.claim?.(this.realm, name)) return
      await this.#passwords.spendWithoutTheGuess(login)
      throw new AccountLocked('too many failed logins for this account')
    }
    await claim(login.token.principal ?? '')
    const found = await this.#find(login)
    if (found) await claim(found.principal)
    return found
  }

  #verify(login: LoginAttempt, account: AuthenticationInfo): Awaitable<AuthenticationInfo> {
    if (login.token.credentials?.length === 0) throw new IncorrectCredentialsError('an empty password never matches')
    if (account.verified === true) return account
    const remotely = account[checkPassword]
    if (remotely) return this.#remote.verify(login, remotely)
    return andThen(this.#passwords.verify(login, account), () => account)
  }
}
