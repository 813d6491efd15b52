import { type AuthenticationInfo, factsOf, type KnownAccount } from '../../authc/contracts.js'
import { type AuthenticationToken, UsernamePasswordToken } from '../../authc/tokens.js'
import type { AuthorizationInfo } from '../../authz/contracts.js'
import { AuthenticationError, IncorrectCredentialsError } from '../../errors.js'
import type { Awaitable } from '../../support/awaitable.js'
import type { Log, Notice } from '../../support/log.js'
import type { Principals } from '../../support/principals.js'
import * as hooks from '../../support/realm-hooks.js'
import { setPlain } from '../../support/set-plain.js'
import { type Undo, undoFor } from '../../support/undoable.js'
import { AuthorizingRealm } from '../authorizing-realm.js'
import { AccountAddresses } from './account-addresses.js'
import { AccountRows } from './account-rows.js'
import { AccountWrites } from './account-writes.js'
import { databaseOf } from './clients.js'
import { namesIn } from './columns.js'
import { pingDatabase } from './ping.js'
import { type AccountColumns, PASSWORD_QUERY, PERMISSIONS_QUERY, RealmQueries } from './realm-queries.js'
import { reviewRealm } from './review.js'
import { StoredNameToken } from './stored-name-token.js'

/** Accounts, roles and permissions from PostgreSQL, MySQL, MariaDB or SQLite. */
export class JdbcRealm extends AuthorizingRealm {
  /** A pool or connection of `pg` or `mysql2`, a SQLite database, or a data source from `[main]`. */
  dataSource: object | undefined
  /** Given the name as typed, selects one row. Its column `principal` is the user name for all other queries. */
  accountQuery: string | undefined
  /** The columns of `accountQuery` that become `subject.attributes`. */
  attributeNames: readonly string[] = []
  /** The column of `accountQuery` with an id that never passes to another account, as a name may. */
  declare idColumn: string | undefined
  /** The column of `accountQuery` with what pages and mails call the user. */
  declare displayNameColumn: string | undefined
  /** One account always has one principal, however its name was typed. Unless assigned, true with `accountQuery`. */
  declare givesStoredName: boolean
  /** A NULL password is then an open account, which logs in some other way. */
  passwordOptional = false
  /** Given the user name, selects the password, then the salt if `saltStyle` is `COLUMN`. */
  authenticationQuery = PASSWORD_QUERY
  /** Given the user name, selects role names. Empty if there are no roles. */
  userRolesQuery = 'select role_name from user_roles where username = ?'
  /** Given a role name, selects permissions. It runs only with `permissionsLookupEnabled`. */
  permissionsQuery = PERMISSIONS_QUERY
  permissionsLookupEnabled = false
  /** Opts in to upgrades at login. It is given the new hash, the user name and the old hash, in that order. */
  upgradeQuery: string | undefined
  /** Given an address, selects the user name and the stored address. */
  emailQuery: string | undefined
  /** An update that is given the new hash and the user name. */
  passwordUpdateQuery: string | undefined
  /** An insert that is given the user name, the address and the hash. */
  signUpQuery: string | undefined
  saltStyle: 'NO_SALT' | 'COLUMN' | 'EXTERNAL' = 'NO_SALT'
  /** How a text column holds the salt. A binary column is its bytes. */
  saltEncoding: 'base64' | 'hex' | 'text' = 'base64'
  /** For each query, including the wait for a connection. */
  queryTimeoutMillis = 5000
  readonly #columns: AccountColumns = { idColumn: undefined, displayNameColumn: undefined }
  readonly #queries: RealmQueries = new RealmQueries(this, this.#columns)
  readonly #rows = new AccountRows(this.#queries)
  readonly #addresses = new AccountAddresses(this.#queries, this.#rows)
  readonly #writes = new AccountWrites(this.#queries, this.#rows)

  /** Shiro's name for the choice between `base64` and `text`. */
  get saltIsBase64Encoded(): boolean {
    return this.saltEncoding === 'base64'
  }

  set saltIsBase64Encoded(encoded: boolean) {
    if (encoded !== this.saltIsBase64Encoded) this.saltEncoding = encoded ? 'base64' : 'text'
  }

  /** Present only while `upgradeQuery` is set. */
  get upgradeCredentials(): ((info: AuthenticationInfo, newHash: string) => Promise<void>) | undefined {
    return this.upgradeQuery ? (info, newHash) => this.#writes.upgrade(info, newHash) : undefined
  }

  /** The salt when `saltStyle` is `EXTERNAL`: the user name, unless a subclass says otherwise. */
  getSaltForUser(username: string): Awaitable<string | Uint8Array | undefined> {
    return username
  }

  async doGetAuthenticationInfo(token: AuthenticationToken): Promise<AuthenticationInfo | undefined> {
    const name = token.principal
    if (typeof name !== 'string' || name === '') return undefined
    const account = await (token instanceof StoredNameToken
      ? this.#rows.byPrincipal(name)
      : this.#rows.byTypedName(name))
    const stored = account && (await this.#rows.passwordOf(account.principal))
    if (!account || !stored) return undefined
    const { principal, attributes } = account
    const external = this.saltStyle === 'EXTERNAL' ? await this.getSaltForUser(principal) : undefined
    const info = { principal, credentials: stored.credentials, credentialsSalt: external ?? stored.salt }
    const facts = factsOf(account)
    return {
      ...info,
      ...(attributes && { loginDetails: { attributes } }),
      ...(Object.values(facts).some(Boolean) && { [hooks.accountFacts]: facts }),
    }
  }

  override async doGetAuthorizationInfo(principals: Principals): Promise<AuthorizationInfo> {
    if (!this.userRolesQuery) return { roles: [], permissions: [] }
    const roles = namesIn((await this.#queries.select('userRolesQuery', principals.primary)).rows, 'the role')
    if (!this.permissionsLookupEnabled) return { roles, permissions: [] }
    const tables = await Promise.all(roles.map((role) => this.#queries.select('permissionsQuery', role)))
    const rows = tables.flatMap((table) => table.rows)
    return { roles, permissions: namesIn(rows, 'the permission') }
  }

  /** A role's permissions, for the role hierarchy. It also makes this a `rolePermissionResolver`. */
  async resolvePermissionsInRole(role: string): Promise<string[]> {
    if (!this.permissionsLookupEnabled) return []
    return namesIn((await this.#queries.select('permissionsQuery', role)).rows, 'the permission')
  }

  /** Whether the account may log in. It asks as a login would, so one that a subclass refuses as locked may not. */
  async hasAccount(principal: string): Promise<boolean> {
    try {
      const info = await this.doGetAuthenticationInfo(new StoredNameToken(principal, ''))
      if (!info || (this.givesStoredName && info.principal !== principal)) return false
      return this.#rows.isOpen(info.credentials)
    } catch (error) {
      if (error instanceof AuthenticationError) return false
      throw error
    }
  }

  /** Present while `emailQuery` is set. Nothing for a closed account, or an address that several have. */
  findByEmail?(email: string): Awaitable<{ readonly principal: string; readonly email: string } | null | undefined>

  /** Present while `passwordUpdateQuery` is set. It changes the one row of an open account, or throws. */
  setCredentials?(principal: string, hash: string): Awaitable<unknown>

  /** Present while `signUpQuery` is set. It throws an AuthenticationError if the name or the address is taken. */
  createAccount?(account: { principal: string; email: string; credentials: string }): Awaitable<unknown>

  /** @internal */
  [hooks.lookUpAccount](name: string): Promise<KnownAccount | undefined> {
    return this.#rows.lookUp(name)
  }

  /** @internal */
  get [hooks.givesIds](): boolean {
    return Boolean(this.#columns.idColumn)
  }

  /** @internal It asks as a login would, so that what a subclass adds or refuses counts. */
  async [hooks.describeAccount](principal: string): Promise<KnownAccount | undefined> {
    const info = await this.#answerTo(new StoredNameToken(principal, ''))
    if (info?.principal !== principal || !this.#rows.isOpen(info.credentials)) return undefined
    // A subclass may have made its answer anew.
    const facts = info[hooks.accountFacts] ?? (this.#changesAnswers ? await this.#rows.byPrincipal(principal) : {})
    const { id, displayName, attributeNames = [] }: Partial<KnownAccount> = facts ?? {}
    const { credentials, credentialsSalt, loginDetails: { attributes } = {} } = info
    return { principal, id, displayName, attributes, attributeNames, credentials, credentialsSalt }
  }

  /** @internal */
  async [hooks.wantsPassword](principal: string): Promise<boolean> {
    if (!this.#changesAnswers || overrides(this, 'hasAccount')) return false
    const token = new StoredNameToken(principal, '')
    try {
      await this.doGetAuthenticationInfo(token)
      return false
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      if (!(error instanceof IncorrectCredentialsError)) return false
    }
    const info = await JdbcRealm.prototype.doGetAuthenticationInfo.call(this, token)
    return info?.principal === principal && this.#rows.isOpen(info.credentials)
  }

  /** @internal */
  async [hooks.lookUpTyped](name: string): Promise<string | undefined> {
    // A subclass may read a name in its own way. If it refuses the account, the row is still there.
    const info = this.#changesAnswers ? await this.#answerTo(new UsernamePasswordToken(name, '')) : undefined
    return info?.principal ?? this.#rows.principalOfTyped(name)
  }

  /** @internal Present while `emailQuery` is set. */
  get [hooks.lookUpAddress]():
    | ((email: string) => Promise<{ principal?: string | undefined } | undefined>)
    | undefined {
    if (!this.emailQuery) return undefined
    return async (email) => {
      const holder = await this.#addresses.holderOf(email)
      return holder && (holder.principal === undefined ? {} : { principal: holder.principal })
    }
  }

  /** @internal */
  [hooks.addressOf](principal: string): Promise<string | undefined> {
    return this.#addresses.addressOf(principal)
  }

  /** @internal */
  [hooks.hasLookAlike](name: string): Promise<boolean> {
    return this.#rows.hasLookAlike(name)
  }

  /** @internal Absent if the application has a `setCredentials` of its own, which must not be passed by. */
  get [hooks.replaceCredentials](): ((account: KnownAccount, hash: string) => Promise<boolean>) | undefined {
    if (!this.passwordUpdateQuery || overrides(this, 'setCredentials')) return undefined
    return (account, hash) =>
      this.#writes.replaceCredentials(account, hash, {
        mayLogIn: () => this.hasAccount(account.principal),
        describe: () => this[hooks.describeAccount](account.principal),
      })
  }

  /** @internal */
  [undoFor](name: string): Undo | undefined {
    const { saltEncoding } = this
    return name === 'saltIsBase64Encoded' ? () => (this.saltEncoding = saltEncoding) : undefined
  }

  /** @internal */
  [hooks.useLog](log: Log): void {
    this.#rows.log = log
  }

  /** @internal */
  async [hooks.ping](): Promise<void> {
    await pingDatabase(databaseOf(this.dataSource), this.queryTimeoutMillis)
  }

  /** @internal Throws for settings that cannot work. It connects to nothing. */
  checkSettings(): Notice[] {
    return reviewRealm(this.#queries)
  }

  async #findByEmail(address: string) {
    const holder = typeof address === 'string' && address !== '' ? await this.#addresses.holderOf(address) : undefined
    const { principal, email } = holder ?? {}
    return principal && email && (await this.hasAccount(principal)) === true ? { principal, email } : undefined
  }

  /** Nothing for a refusal. */
  async #answerTo(token: UsernamePasswordToken): Promise<AuthenticationInfo | undefined> {
    try {
      return (await this.getAuthenticationInfo(token)) ?? undefined
    } catch (error) {
      if (error instanceof AuthenticationError) return undefined
      throw error
    }
  }

  get #changesAnswers(): boolean {
    return overrides(this, 'doGetAuthenticationInfo') || overrides(this, 'getAuthenticationInfo')
  }

  static {
    // These follow the settings until they are assigned. TypeScript would let no subclass override a declared accessor.
    const derive = <Name extends keyof JdbcRealm>(name: Name, from: (realm: JdbcRealm) => JdbcRealm[Name]) =>
      Object.defineProperty(JdbcRealm.prototype, name, {
        configurable: true,
        get() {
          return from(this)
        },
        set(value) {
          setPlain(this, name, value)
        },
      })
    // A field that a subclass declares under one of these names hides it, and stays the subclass's own.
    for (const name of ['idColumn', 'displayNameColumn'] as const) {
      Object.defineProperty(JdbcRealm.prototype, name, {
        configurable: true,
        get(this: JdbcRealm) {
          return this.#columns[name]
        },
        set(this: JdbcRealm, value) {
          this.#columns[name] = value
        },
      })
    }
    derive('givesStoredName', (realm) => Boolean(realm.accountQuery))
    derive('findByEmail', (realm) => (realm.emailQuery ? (email) => realm.#findByEmail(email) : undefined))
    derive('createAccount', (realm) => (realm.signUpQuery ? (account) => realm.#writes.create(account) : undefined))
    derive('setCredentials', (realm) =>
      realm.passwordUpdateQuery
        ? (principal, hash) => realm.#writes.setCredentials(principal, hash, () => realm.hasAccount(principal))
        : undefined,
    )
  }
}

/** Whether a subclass has its own version, or one was assigned. */
function overrides(realm: JdbcRealm, name: keyof JdbcRealm): boolean {
  for (let level: object = realm; level !== JdbcRealm.prototype; level = Object.getPrototypeOf(level)) {
    if (Object.hasOwn(level, name)) return true
  }
  return false
}
