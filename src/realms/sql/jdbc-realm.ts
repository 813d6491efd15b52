import type { AuthenticationInfo } from '../../authc/contracts.js'
import { type AuthenticationToken, UsernamePasswordToken } from '../../authc/tokens.js'
import type { AuthorizationInfo } from '../../authz/contracts.js'
import { AuthenticationError } from '../../errors.js'
import type { Awaitable } from '../../support/awaitable.js'
import type { Notice } from '../../support/log.js'
import type { Principals } from '../../support/principals.js'
import { quote } from '../../support/text.js'
import { AuthorizingRealm } from '../authorizing-realm.js'
import { databaseOf } from './clients.js'
import { carriesSalt, decodeSalt, namesIn, sameValue, valueAt, withoutPadding } from './columns.js'
import type { Row } from './database.js'
import { Query, type QueryName } from './query.js'

/** @internal */
export const SALT_STYLES = ['NO_SALT', 'COLUMN', 'EXTERNAL'] as const
/** @internal */
export const SALT_ENCODINGS = ['base64', 'hex', 'text'] as const

const PASSWORD_QUERY = 'select password from users where username = ?'
const SALTED_PASSWORD_QUERY = 'select password, password_salt from users where username = ?'
const PERMISSIONS_QUERY = 'select permission from roles_permissions where role_name = ?'

/** Accounts, roles and permissions from PostgreSQL, MySQL, MariaDB or SQLite. Columns are read by position. */
export class JdbcRealm extends AuthorizingRealm {
  /** A pool or connection of `pg` or `mysql2`, a SQLite database, or a data source from `[main]`. */
  dataSource: object | undefined
  /** Given the user name, selects the password, then the salt if `saltStyle` is `COLUMN`. */
  authenticationQuery = PASSWORD_QUERY
  /** Given the user name, selects role names. Empty if there are no roles. */
  userRolesQuery = 'select role_name from user_roles where username = ?'
  /** Given a role name, selects permissions. It runs only with `permissionsLookupEnabled`. */
  permissionsQuery = PERMISSIONS_QUERY
  permissionsLookupEnabled = false
  /** Opts in to upgrades at login. It is given the new hash, the user name and the old hash, in that order. */
  upgradeQuery: string | undefined
  saltStyle: 'NO_SALT' | 'COLUMN' | 'EXTERNAL' = 'NO_SALT'
  /** How a text column holds the salt. A binary column is its bytes. */
  saltEncoding: 'base64' | 'hex' | 'text' = 'base64'
  /** For each query, including the wait for a connection. */
  queryTimeoutMillis = 5000
  readonly #queries = new Map<QueryName, Query>()

  /** Shiro's name for the choice between `base64` and `text`. */
  get saltIsBase64Encoded(): boolean {
    return this.saltEncoding === 'base64'
  }

  set saltIsBase64Encoded(encoded: boolean) {
    if (encoded !== this.saltIsBase64Encoded) this.saltEncoding = encoded ? 'base64' : 'text'
  }

  /** Present only while `upgradeQuery` is set. */
  get upgradeCredentials(): ((info: AuthenticationInfo, newHash: string) => Promise<void>) | undefined {
    return this.upgradeQuery ? (info, newHash) => this.#upgrade(info, newHash) : undefined
  }

  /** The salt when `saltStyle` is `EXTERNAL`: the user name as typed, unless a subclass says otherwise. */
  getSaltForUser(username: string): Awaitable<string | Uint8Array | undefined> {
    return username
  }

  async doGetAuthenticationInfo(token: AuthenticationToken): Promise<AuthenticationInfo | undefined> {
    return typeof token.principal === 'string' && token.principal !== '' ? this.#find(token.principal) : undefined
  }

  override async doGetAuthorizationInfo(principals: Principals): Promise<AuthorizationInfo> {
    if (!this.userRolesQuery) return { roles: [], permissions: [] }
    const roles = namesIn(await this.#select('userRolesQuery', principals.primary), 'the role')
    if (!this.permissionsLookupEnabled) return { roles, permissions: [] }
    const rows = await Promise.all(roles.map((role) => this.#select('permissionsQuery', role)))
    return { roles, permissions: namesIn(rows.flat(), 'the permission') }
  }

  /** Asks as a login would, so that an account which a subclass refuses as locked is not remembered either. */
  async hasAccount(principal: string): Promise<boolean> {
    try {
      const info = await this.doGetAuthenticationInfo(new UsernamePasswordToken(principal, ''))
      return Boolean(info?.credentials?.length)
    } catch (error) {
      if (error instanceof AuthenticationError) return false
      throw error
    }
  }

  /** @internal Throws for settings that cannot work. It connects to nothing. */
  checkSettings(): Notice[] {
    this.#query('authenticationQuery')
    if (this.userRolesQuery) this.#query('userRolesQuery')
    if (this.upgradeQuery) this.#query('upgradeQuery')
    if (this.permissionsLookupEnabled) {
      if (!this.userRolesQuery) throw new Error('permissionsLookupEnabled needs a userRolesQuery to find the roles.')
      this.#query('permissionsQuery')
    }
    const notices: Notice[] = []
    if (!this.permissionsLookupEnabled && this.permissionsQuery !== PERMISSIONS_QUERY) {
      const message = 'permissionsQuery never runs, so no role has permissions. Set permissionsLookupEnabled = true.'
      notices.push({ code: 'permissions-lookup-off', message })
    }
    if (this.saltStyle !== 'COLUMN' && this.saltEncoding === 'hex') {
      notices.push({ code: 'salt-column-unread', message: 'saltEncoding has no effect without saltStyle = COLUMN.' })
    }
    return notices
  }

  async #find(username: string): Promise<AuthenticationInfo | undefined> {
    const [row, another] = await this.#select('authenticationQuery', username)
    if (!row) return undefined
    if (another) throw new AuthenticationError(`more than one row has the user name ${quote(username)}`)
    const { credentials, salt } = this.#read(row, username)
    const external = this.saltStyle === 'EXTERNAL' ? await this.getSaltForUser(username) : undefined
    return { principal: username, credentials, credentialsSalt: external ?? salt }
  }

  #read(row: Row, username: string) {
    try {
      const password = valueAt(row, 0, 'the password')
      if (password === undefined) return {}
      const salt = this.saltStyle === 'COLUMN' ? valueAt(row, 1, 'the salt') : undefined
      const decoded = salt === undefined ? undefined : decodeSalt(salt, this.saltEncoding)
      // After an upgrade the column is stale, NULL or a placeholder, and none of that may fail a login.
      if (salt !== undefined && decoded === undefined && !carriesSalt(password)) {
        throw new Error(`the salt is not ${this.saltEncoding}. Set saltEncoding to base64, hex or text`)
      }
      return { credentials: withoutPadding(password), salt: decoded }
    } catch (error) {
      throw new Error(`authenticationQuery's row for ${quote(username)} cannot be read: ${(error as Error).message}`)
    }
  }

  async #upgrade({ principal, credentials }: AuthenticationInfo, newHash: string): Promise<void> {
    const isUnchanged = async () => sameValue((await this.#find(principal))?.credentials, credentials)
    // The old hash may come from a cache, and MySQL's `=` takes `Secret` for `secret`.
    if (!credentials?.length || !(await isUnchanged())) return
    const found = await this.#query('upgradeQuery').update([newHash, principal, credentials], this.queryTimeoutMillis)
    if (found === 0 && (await isUnchanged())) {
      throw new Error('upgradeQuery found no row. It is given the new hash, the user name and the old hash, in order')
    }
  }

  #select(name: QueryName, value: string): Promise<Row[]> {
    return this.#query(name).select(value, this.queryTimeoutMillis)
  }

  /** Compiled once, and again only if a setting has changed since. */
  #query(name: QueryName): Query {
    // Code can assign what [main] would refuse, and a misspelt style would pass for NO_SALT.
    if (!SALT_STYLES.includes(this.saltStyle)) throw new Error(`saltStyle must be one of ${SALT_STYLES.join(', ')}.`)
    if (!SALT_ENCODINGS.includes(this.saltEncoding)) {
      throw new Error(`saltEncoding must be one of ${SALT_ENCODINGS.join(', ')}.`)
    }
    const database = databaseOf(this.dataSource)
    const salted = name === 'authenticationQuery' && this.saltStyle === 'COLUMN' && this[name] === PASSWORD_QUERY
    const sql = salted ? SALTED_PASSWORD_QUERY : (this[name] ?? '')
    let query = this.#queries.get(name)
    if (!query?.isFor(sql, database)) {
      query = new Query(name, sql, database)
      this.#queries.set(name, query)
    }
    return query
  }
}
