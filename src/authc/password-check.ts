import { randomUUID } from 'node:crypto'
import { whileWanted } from '../crypto/hash-queue.js'
import { AuthenticationError, CryptoError, IncorrectCredentialsError, UnavailableError } from '../errors.js'
import { type Awaitable, withinTime } from '../support/awaitable.js'
import { isEmpty } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import type { AccountSource, RealmOptions } from './account-source.js'
import type { AuthenticatingRealm, AuthenticationInfo, CredentialsMatcher } from './contracts.js'
import type { LoginAttempt } from './login-attempt.js'
import {
  comparesAsPlainText,
  DefaultCredentialsMatcher,
  decoyCredentials,
  isBuiltInMatcher,
  isSlowHash,
  isUnusablePassword,
} from './matchers/index.js'
import { passwordDigest, RecentSuccesses } from './recent-successes.js'
import { UsernamePasswordToken } from './tokens.js'
import { upgradeHash } from './upgrade.js'

type StoredCredentials = Pick<AuthenticationInfo, 'credentials' | 'credentialsSalt'>

/** What a realm whose accounts are all in memory knows from the start about the cost of a wrong password. */
export const sampleCredentials = new WeakMap<AuthenticatingRealm, string>()

/** Compares a token with what one realm has stored. */
export class PasswordCheck {
  readonly #label: string
  readonly #defaultMatcher = new DefaultCredentialsMatcher()
  readonly #successes = new RecentSuccesses<true>()
  #decoy: StoredCredentials | undefined

  constructor(
    private readonly realm: AuthenticatingRealm,
    private readonly accounts: AccountSource,
    private readonly options: RealmOptions,
  ) {
    this.#label = `realm ${quote(realm.name)}`
    const credentials = sampleCredentials.get(realm)
    if (credentials) this.#decoy = { credentials }
  }

  get #matcher(): CredentialsMatcher {
    return this.realm.credentialsMatcher ?? this.#defaultMatcher
  }

  verify(login: LoginAttempt, account: AuthenticationInfo): Awaitable<void> {
    const password = login.token.credentials
    const { successCacheMillis = 0 } = login.context
    // An application's matcher may do more than compare, so it is asked every time.
    const mayRemember = password && successCacheMillis > 0 && isBuiltInMatcher(this.#matcher)
    const digest = mayRemember ? passwordDigest(account, password) : undefined
    return digest && this.#successes.get(digest, successCacheMillis) ? undefined : this.#compare(login, account, digest)
  }

  /** Hashes as for a wrong password, so that timing does not tell which names exist. */
  async spendTheSameTime(login: LoginAttempt): Promise<undefined> {
    const { token } = login
    // An empty realm has no names to give away.
    if (!(token instanceof UsernamePasswordToken) || this.realm[isEmpty]?.()) return undefined
    const stored = this.#decoy ?? { credentials: decoyCredentials(this.#matcher) }
    await this.#matches(login, { principal: token.username, ...stored }).catch((error) => {
      // A known name would meet these too.
      if (error instanceof UnavailableError) throw error
      if (error instanceof AuthenticationError && error.constructor !== AuthenticationError) throw error
    })
    return undefined
  }

  /**
   * The same for a lock, which would otherwise show which names lead to one account. The matcher gets a made-up name
   * and password, since an application's may pass them on to a server or act on a match.
   */
  async spendWithoutTheGuess(login: LoginAttempt): Promise<void> {
    if (!(login.token instanceof UsernamePasswordToken)) return
    // The cost of some hashes depends on the length.
    const password = ''.padEnd(login.token.credentials.length, randomUUID())
    await this.spendTheSameTime({ ...login, token: new UsernamePasswordToken(randomUUID(), password) }).catch(
      (error) => {
        if (!(error instanceof AuthenticationError)) throw error
      },
    )
  }

  async #compare(login: LoginAttempt, account: AuthenticationInfo, digest: string | undefined): Promise<void> {
    const { token } = login
    if (!account.credentials?.length) {
      await this.spendTheSameTime(login)
      throw new IncorrectCredentialsError(`${this.#label} gave neither "credentials" nor "verified: true"`)
    }
    if (isSlowHash(account.credentials) || !isSlowHash(this.#decoy?.credentials)) {
      this.#decoy = { credentials: account.credentials, credentialsSalt: account.credentialsSalt }
    }
    const matches = await this.#matches(login, account)
    if (token instanceof UsernamePasswordToken && !sampleCredentials.has(this.realm)) this.#review(account, matches)
    if (!matches) throw new IncorrectCredentialsError('the password does not match')
    if (digest) this.#successes.add(digest, true)
    if (this.realm.upgradeCredentials && token instanceof UsernamePasswordToken) await this.#upgrade(token, account)
  }

  /** The file's own passwords are reviewed at start-up, with their lines. */
  #review(account: AuthenticationInfo, matched: boolean): void {
    const { log } = this.options
    const matcher = this.realm.credentialsMatcher
    if (comparesAsPlainText(matcher, account)) {
      const fix = 'It may be a hash that we do not know: set its credentialsMatcher.'
      log.warnOnce('plain-password', `${this.#label} compares a password as plain text. ${fix}`)
    } else if (!matched && isUnusablePassword(matcher, account)) {
      const cause = 'it is malformed, or not what its credentialsMatcher reads.'
      const hint = account.credentialsSalt
        ? ''
        : ' It came with no salt: a JdbcRealm reads one with saltStyle = COLUMN.'
      log.warnOnce('unusable-password', `${this.#label} holds a password that can never match: ${cause}${hint}`)
    }
  }

  async #matches({ token, context: { client } }: LoginAttempt, account: AuthenticationInfo): Promise<boolean> {
    const matcher = this.#matcher
    try {
      const compare = () => matcher.doCredentialsMatch(token, account)
      const answer = client ? whileWanted(() => client.isWaiting(), compare) : compare()
      const ours = isBuiltInMatcher(matcher)
      return (await (ours ? answer : withinTime(answer, this.options.timeoutMillis, 'its matcher'))) === true
    } catch (cause) {
      if (!(cause instanceof CryptoError)) throw cause
      this.options.log.failure(`${this.#label} holds a password that cannot be verified`, cause)
      throw new AuthenticationError('the stored password cannot be verified', { cause })
    }
  }

  async #upgrade(token: UsernamePasswordToken, account: AuthenticationInfo): Promise<void> {
    const { timeoutMillis, log } = this.options
    try {
      const upgrading = upgradeHash(this.realm, this.#matcher, token, account)
      if (await withinTime(upgrading, timeoutMillis, 'it')) await this.accounts.forget(account.principal)
    } catch (error) {
      log.failure(`${this.#label} could not upgrade a password hash`, error)
    }
  }
}
