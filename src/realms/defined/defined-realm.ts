import { type AuthenticationInfo, factsOf, type KnownAccount } from '../../authc/contracts.js'
import type { AuthenticationToken } from '../../authc/tokens.js'
import type { AuthorizationInfo } from '../../authz/contracts.js'
import { AuthenticationError, DisabledAccountError } from '../../errors.js'
import { type Awaitable, andThen } from '../../support/awaitable.js'
import { foldName } from '../../support/fold-name.js'
import type { Principals } from '../../support/principals.js'
import * as hooks from '../../support/realm-hooks.js'
import { quote } from '../../support/text.js'
import { AuthorizingRealm, type Realm } from '../authorizing-realm.js'
import { StoredNameToken } from '../sql/stored-name-token.js'
import { type CheckedAccount, readAccount, readGrants } from './answers.js'
import type { RealmDefinition } from './definition.js'

/** @internal What `defineRealm` gives. It lacks each ability whose function the application left out. */
export class DefinedRealm extends AuthorizingRealm implements Realm {
  readonly givesStoredName: boolean = true
  readonly [hooks.givesIds] = true
  readonly [hooks.usesFileRoles] = true
  readonly #definition: RealmDefinition

  constructor(definition: RealmDefinition) {
    super()
    this.#definition = definition
  }

  async doGetAuthenticationInfo(token: AuthenticationToken): Promise<AuthenticationInfo | undefined> {
    const name = token.principal
    if (typeof name !== 'string') return undefined
    const account = await (token instanceof StoredNameToken ? this.#exactly(name) : this.#ask('find', name))
    if (!account) return undefined
    const { principal, credentials, attributes } = account.known
    // It fails as a wrong password does, and as slowly, so a stranger learns nothing.
    if (account.isClosed) return { principal, credentials: '' }
    return {
      principal,
      credentials,
      ...(attributes && { loginDetails: { attributes } }),
      [hooks.accountFacts]: factsOf(account.known),
    }
  }

  override doGetAuthorizationInfo({ primary }: Principals): Awaitable<AuthorizationInfo | undefined> {
    return andThen(this.#definition.grants?.(primary), readGrants)
  }

  async hasAccount(principal: string): Promise<boolean> {
    return (await this.#exactly(principal))?.isClosed === false
  }

  get findByEmail(): Realm['findByEmail'] {
    if (!this.#definition.findByEmail) return undefined
    return async (address) => {
      const account = await this.#ask('findByEmail', address)
      if (!account || account.isClosed) return undefined
      const { principal, email } = account.known
      // The typed address will not do: it may only look like the stored one, and be somebody else's mailbox.
      if (!email) throw new TypeError('findByEmail() gave an account without its "email", which is where mail goes')
      return { principal, email }
    }
  }

  get setCredentials(): Realm['setCredentials'] {
    const { update } = this.#definition
    if (!update) return undefined
    return async (principal, credentials) => {
      if (await this.hasAccount(principal)) return update(principal, { credentials })
      throw new DisabledAccountError(`there is no open account ${quote(principal)}`)
    }
  }

  get createAccount(): Realm['createAccount'] {
    const { create } = this.#definition
    if (!create) return undefined
    return async ({ principal: name, email, credentials }) => {
      // A unique index has the last word. This is for a store without one, whose account would be overwritten.
      if (await this.#ask('find', name)) throw new AuthenticationError('the name or the address is taken')
      const made = readAccount(await create({ name, email, credentials }), 'create')
      if (!made) throw new TypeError('create() must give the new account')
      return { [hooks.createdPrincipal]: made.known.principal }
    }
  }

  async [hooks.lookUpAccount](name: string): Promise<KnownAccount | undefined> {
    const known = (await this.#ask('get', name))?.known
    // A `get` that is `find` under another name would also give the account whose address this is.
    return known && foldName(known.principal) === foldName(name) ? known : undefined
  }

  async [hooks.describeAccount](principal: string): Promise<KnownAccount | undefined> {
    const account = await this.#exactly(principal)
    return account?.isClosed ? undefined : account?.known
  }

  async [hooks.lookUpTyped](name: string): Promise<string | undefined> {
    return (await this.#ask('find', name))?.known.principal
  }

  get [hooks.lookUpAddress](): Realm[typeof hooks.lookUpAddress] {
    if (!this.#definition.findByEmail) return undefined
    return async (email) => {
      const account = await this.#ask('findByEmail', email)
      return account && { principal: account.known.principal }
    }
  }

  async #exactly(principal: string): Promise<CheckedAccount | undefined> {
    const account = await this.#ask('get', principal)
    return account?.known.principal === principal ? account : undefined
  }

  async #ask(source: 'find' | 'get' | 'findByEmail', key: string): Promise<CheckedAccount | undefined> {
    // To many an ORM, a condition that is no text matches every row. PostgreSQL fails on a NUL.
    if (typeof key !== 'string' || key === '' || key.includes('\0')) return undefined
    return readAccount(await this.#definition[source]?.(key), source)
  }
}
