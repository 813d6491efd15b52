import { NO_REALM } from '../accounts/account.js'
import type { Records } from '../session/records.js'
import { lifeOf } from '../session/settings.js'
import type { RealmPrincipal } from '../support/principals.js'
import { hasExpired, type LoginSummary } from './login.js'
import { type ListedLogin, LoginLists } from './login-lists.js'
import type { LoginParts } from './login-parts.js'
import { RememberTokens } from './remember-tokens.js'
import { Revocations } from './revocations.js'

/** Which of a name's logins are meant. */
export interface LoginFilter {
  readonly realm?: string | undefined
  readonly slot?: string | undefined
}

/** What one store knows of logins: their tokens, their lists, and which have ended. */
export class LoginRegistry {
  readonly revocations: Revocations
  readonly tokens: RememberTokens
  readonly #lists: LoginLists

  constructor(
    private readonly parts: LoginParts,
    readonly records: Records,
  ) {
    const tokenLife = lifeOf((parts.manager.rememberMeManager?.cookie.maxAge ?? 0) * 1000)
    this.revocations = new Revocations(records, parts.revocationKeys, parts.log)
    this.tokens = new RememberTokens(records, tokenLife)
    this.#lists = new LoginLists(records, parts.application)
  }

  /** Lists a login, and ends its user's oldest past the cap. Without a cap, a list that fails stops nothing. */
  async enter(entry: ListedLogin, ifMissing = false): Promise<void> {
    const { maxLoginsPerUser } = this.parts.manager.sessionManager
    const entering = entry.login.principals.map(async (account) => {
      const listed = (await this.#lists.put(account, entry, ifMissing)).filter(({ slot }) => slot === entry.slot)
      if (maxLoginsPerUser === 0 || listed.length <= maxLoginsPerUser) return
      const alive = await this.#alive(listed)
      for (const { login, until } of alive.slice(0, -maxLoginsPerUser)) await this.end(login, until - Date.now())
    })
    await Promise.all(entering).catch((error) => {
      if (maxLoginsPerUser > 0) throw error
      this.parts.log.failure('a login could not be listed', error)
    })
  }

  /** Ends a login, its token and every session made from either. One may be valid for `lifeMillis` more. */
  async end(login: LoginSummary, lifeMillis = 0): Promise<void> {
    const timeout = lifeOf(this.parts.manager.sessionManager.globalSessionTimeout)
    // The token first: once the record of the end has lapsed, nothing must be left that it ended.
    await this.tokens.destroy(login.token)
    await this.revocations.end(login.id, Math.max(timeout, lifeMillis))
    await Promise.all(login.principals.map((account) => this.#lists.remove(account, [login.id]))).catch((error) =>
      this.parts.log.failure('a login could not be taken off its list', error),
    )
  }

  /** The oldest first. */
  async list(principal: string, { realm, slot }: LoginFilter): Promise<ListedLogin[]> {
    const lists = await Promise.all(this.accountsNamed(principal, realm).map((account) => this.#lists.read(account)))
    const distinct = new Map(lists.flat().map((entry) => [entry.login.id, entry]))
    return this.#alive([...distinct.values()].filter((entry) => slot === undefined || entry.slot === slot))
  }

  accountsNamed(principal: string, realm: string | undefined): RealmPrincipal[] {
    const realms = realm === undefined ? [...this.parts.lookup.realmNames, NO_REALM] : [realm]
    return realms.map((name) => [name, principal])
  }

  async #alive(entries: readonly ListedLogin[]): Promise<ListedLogin[]> {
    const now = Date.now()
    const asking = entries.map(async ({ login, until }) => {
      if (hasExpired(login, now) || this.parts.presenceOf(login) !== 'present') return false
      if (await this.revocations.hasEnded(login)) return false
      return until > now || (login.token !== undefined && (await this.tokens.read(login.token)) !== undefined)
    })
    const alive = await Promise.all(asking)
    return entries.filter((_, at) => alive[at]).sort((a, b) => a.login.at - b.login.at)
  }
}
