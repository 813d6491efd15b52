import { isUtf8 } from 'node:buffer'
import { type AuthenticationInfo, factsOf } from '../../authc/contracts.js'
import type { AuthenticationToken } from '../../authc/tokens.js'
import { AuthenticationError, IncorrectCredentialsError, UnknownAccountError } from '../../errors.js'
import { accountFacts, checkPassword } from '../../support/realm-hooks.js'
import { quote } from '../../support/text.js'
import { type DirectBind, UnusableEntry } from './accounts.js'
import type { Connection } from './connection.js'
import { EvenRefusals } from './even-refusals.js'
import { closureOf } from './refusals.js'
import { SearchAccounts } from './search-accounts.js'
import { isName, type User, type Users } from './users.js'

export const unknownAccount = () => new UnknownAccountError('the directory has no such account')

interface NamedAccount {
  readonly principal: string
  readonly [checkPassword]: () => Promise<AuthenticationInfo>
}

/** A login in two steps: name the account, so that the retry limit can count against it, and then bind. */
export class Logins {
  readonly #refusals = new EvenRefusals()
  #seesEntries = false

  constructor(private readonly users: Users) {}

  async begin({ principal: typed = '', credentials = '' }: AuthenticationToken): Promise<NamedAccount> {
    const { accounts, access } = this.users.plan
    const bytes = Buffer.from(credentials)
    // A server takes an empty password for an anonymous bind, and may take a NUL for the end.
    if (bytes.length === 0 || bytes.includes(0) || !isUtf8(bytes)) {
      throw new IncorrectCredentialsError('the password is empty, or is not text')
    }
    const password = bytes.toString()
    bytes.fill(0)
    const normalForm = isName(typed) ? accounts.normalForm(typed) : undefined
    if (!normalForm) throw unknownAccount()

    const { direct, bindsUnseen } = accounts
    const started = performance.now()
    const user = await this.#evenly(0, async () => {
      if (direct && !access.service) return undefined
      const found = await this.users.directory.asService((connection) => this.#find(connection, typed))
      if (!found && !bindsUnseen) throw unknownAccount()
      return found
    })
    const spent = performance.now() - started
    const bind = () => (user ? this.#bindAs(user, password) : this.#bindDirectly(direct as DirectBind, typed, password))
    return { principal: user?.principal ?? normalForm, [checkPassword]: () => this.#evenly(spent, bind) }
  }

  async #find(connection: Connection, typed: string): Promise<User | undefined> {
    const { accounts, access } = this.users.plan
    const entry = await accounts.find(this.users.reader(connection), typed)
    if (!access.service && accounts instanceof SearchAccounts) {
      this.#seesEntries ||= Boolean(entry ?? (await connection.read(accounts.base, [])))
      // Everybody would be told that their password is wrong.
      if (!this.#seesEntries) {
        throw new Error(
          `an anonymous search sees nothing in ${quote(accounts.base)}. Set systemUsername and systemPassword`,
        )
      }
    }
    return entry && this.users.identify(connection, entry)
  }

  async #bindAs(user: User, password: string): Promise<AuthenticationInfo> {
    const { users } = this
    const { directory, plan } = users
    const name = async () => user.entry.dn
    if (!plan.access.service) {
      return directory.asUser(name, password, async (connection) => {
        // Users may see more of themselves than an anonymous search did.
        const entry = await connection.read(user.entry.dn, users.reader(connection).attributes)
        return this.#withOwnRoles(connection, { ...user, entry: entry ?? user.entry })
      })
    }
    await directory.asUser(name, password, async () => {})
    const roles = users.isAllowed([]) ? [] : await directory.asService((connection) => users.rolesOf(connection, user))
    return this.#accept(user, roles, false)
  }

  #bindDirectly(direct: DirectBind, typed: string, password: string): Promise<AuthenticationInfo> {
    const { users } = this
    const name = (connection: Connection) => direct.nameFor(connection, typed)
    return users.directory.asUser(name, password, async (connection) => {
      if (users.plan.access.service) {
        throw new UnusableEntry(`${quote(typed)} can bind, but the service account cannot see its entry`)
      }
      const entry = await direct.entryOf(users.reader(connection), typed)
      if (!entry) throw new UnusableEntry(`${quote(typed)} can bind, but the realm's search does not find its entry`)
      return this.#withOwnRoles(connection, await users.identify(connection, entry))
    })
  }

  /** Without a service account, this connection is the only chance to read them. */
  async #withOwnRoles(connection: Connection, user: User): Promise<AuthenticationInfo> {
    return this.#accept(user, await this.users.rolesOf(connection, user), this.users.plan.givesRoles)
  }

  #accept(user: User, roles: readonly string[], bringsRoles: boolean): AuthenticationInfo {
    const { users } = this
    const closure = closureOf(user.entry)
    if (closure) throw closure
    if (!users.isAllowed(roles)) throw new AuthenticationError('the user has none of allowedRolesForAuthentication')
    const account = users.accountOf(user)
    const { principal, attributes } = account
    const grants = bringsRoles ? users.grantsFor(roles) : undefined
    return { principal, verified: true, loginDetails: { attributes, grants }, [accountFacts]: factsOf(account) }
  }

  async #evenly<T>(spentMillis: number, step: () => Promise<T>): Promise<T> {
    const started = performance.now() - spentMillis
    try {
      return await step()
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      await this.#refusals.wait(performance.now() - started, error instanceof IncorrectCredentialsError)
      if (!(error instanceof UnusableEntry)) throw error
      this.users.report('cannot use an entry', error)
      throw new AuthenticationError(error.message)
    }
  }
}
