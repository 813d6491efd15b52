import { AuthenticationError, CryptoError, IncorrectCredentialsError, UnavailableError } from '../errors.js'
import { type Awaitable, andThen, attempt, withinTime } from '../support/awaitable.js'
import { messageOf, quote } from '../support/text.js'
import { AccountSource, type RealmOptions } from './account-source.js'
import type { AuthenticatingRealm, AuthenticationInfo, CredentialsMatcher } from './contracts.js'
import { DefaultCredentialsMatcher, decoyCredentials, isBuiltInMatcher } from './matchers/index.js'
import { RecentSuccesses } from './recent-successes.js'
import { type AuthenticationToken, UsernamePasswordToken } from './tokens.js'
import { upgradeHash } from './upgrade.js'

type StoredCredentials = Pick<AuthenticationInfo, 'credentials' | 'credentialsSalt'>

/** What a realm whose accounts are all in memory knows from the start about the cost of a wrong password. */
export const sampleCredentials = new WeakMap<AuthenticatingRealm, string>()

export interface Tried {
  readonly realm: string
  readonly exactNames: boolean
  /** Nothing if the realm refused without handing the account over. */
  readonly account: AuthenticationInfo | undefined
  readonly accepted: boolean
}

export interface LoginAttempt {
  readonly token: AuthenticationToken
  /** For how long the same right password is not hashed again. */
  readonly successCacheMillis: number
  /** Every account that the token was held against. */
  readonly tried: Tried[]
}

/** Holds a token against one realm. */
export class RealmLogin {
  readonly realm: AuthenticatingRealm
  readonly accounts: AccountSource
  readonly #options: RealmOptions
  readonly #label: string
  readonly #defaultMatcher = new DefaultCredentialsMatcher()
  readonly #successes = new RecentSuccesses()
  #decoy: StoredCredentials | undefined

  constructor(realm: AuthenticatingRealm, options: RealmOptions) {
    this.realm = realm
    this.accounts = new AccountSource(realm, options)
    this.#options = options
    this.#label = `realm ${quote(realm.name)}`
    const credentials = sampleCredentials.get(realm)
    if (credentials) this.#decoy = { credentials }
  }

  get #matcher(): CredentialsMatcher {
    return this.realm.credentialsMatcher ?? this.#defaultMatcher
  }

  /** The principal, or nothing for an unknown account. */
  run(login: LoginAttempt): Awaitable<string | undefined> {
    const { name: realm, exactNames = false } = this.realm
    let account: AuthenticationInfo | undefined
    const checking = () =>
      andThen(this.accounts.find(login.token), (found) => {
        account = found
        if (!found) return this.#spendTheSameTime(login.token)
        return andThen(this.#verify(login, found), (): string | undefined => {
          login.tried.push({ realm, exactNames, account, accepted: true })
          return found.principal
        })
      })
    return attempt(checking, (cause) => {
      if (cause instanceof AuthenticationError) {
        login.tried.push({ realm, exactNames, account, accepted: false })
        throw cause
      }
      const outage = new UnavailableError(`${this.#label} failed: ${messageOf(cause)}`, { cause })
      // Said here too, because another realm's success would hide it.
      this.#options.log.failure('unavailable', outage)
      throw outage
    })
  }

  #verify({ token, successCacheMillis }: LoginAttempt, account: AuthenticationInfo): Awaitable<void> {
    const password = token.credentials
    if (password?.length === 0) throw new IncorrectCredentialsError('an empty password never matches')
    if (account.verified === true) return undefined
    // An application's matcher may do more than compare, so it is asked every time.
    const mayRemember = password && successCacheMillis > 0 && isBuiltInMatcher(this.#matcher)
    const digest = mayRemember ? this.#successes.digest(account, password) : undefined
    return digest && this.#successes.has(digest, successCacheMillis) ? undefined : this.#compare(token, account, digest)
  }

  async #compare(token: AuthenticationToken, account: AuthenticationInfo, digest: string | undefined): Promise<void> {
    if (!account.credentials?.length) {
      await this.#spendTheSameTime(token)
      throw new IncorrectCredentialsError(`${this.#label} gave neither "credentials" nor "verified: true"`)
    }
    if (isCryptString(account) || !isCryptString(this.#decoy)) {
      this.#decoy = { credentials: account.credentials, credentialsSalt: account.credentialsSalt }
    }
    if (!(await this.#matches(token, account))) throw new IncorrectCredentialsError('the password does not match')
    if (digest) this.#successes.add(digest)
    if (this.realm.upgradeCredentials && token instanceof UsernamePasswordToken) await this.#upgrade(token, account)
  }

  async #matches(token: AuthenticationToken, account: AuthenticationInfo): Promise<boolean> {
    const matcher = this.#matcher
    try {
      const answer = matcher.doCredentialsMatch(token, account)
      const ours = isBuiltInMatcher(matcher)
      return (await (ours ? answer : withinTime(answer, this.#options.timeoutMillis, 'its matcher'))) === true
    } catch (cause) {
      if (!(cause instanceof CryptoError)) throw cause
      this.#options.log.failure(`${this.#label} holds a password that cannot be verified`, cause)
      throw new AuthenticationError('the stored password cannot be verified', { cause })
    }
  }

  /** Hashes as for a wrong password, so that timing does not tell which names exist. */
  async #spendTheSameTime(token: AuthenticationToken): Promise<undefined> {
    if (!(token instanceof UsernamePasswordToken)) return undefined
    const stored = this.#decoy ?? { credentials: decoyCredentials(this.#matcher) }
    await this.#matches(token, { principal: token.username, ...stored }).catch((error) => {
      // A known name would meet these too.
      if (error instanceof UnavailableError) throw error
      if (error instanceof AuthenticationError && error.constructor !== AuthenticationError) throw error
    })
    return undefined
  }

  async #upgrade(token: UsernamePasswordToken, account: AuthenticationInfo): Promise<void> {
    const { timeoutMillis, log } = this.#options
    try {
      const upgrading = upgradeHash(this.realm, this.#matcher, token, account)
      if (await withinTime(upgrading, timeoutMillis, 'it')) await this.accounts.forget(account.principal)
    } catch (error) {
      log.failure(`${this.#label} could not upgrade a password hash`, error)
    }
  }
}

/** In a table of old and new hashes, these are the slow ones. */
function isCryptString(stored: StoredCredentials | undefined): boolean {
  return typeof stored?.credentials === 'string' && /^\$.*\$.*\$/.test(stored.credentials)
}
