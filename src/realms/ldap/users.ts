import type { KnownAccount } from '../../authc/contracts.js'
import { AuthenticationError } from '../../errors.js'
import { quote } from '../../support/text.js'
import { type Reader, UnusableEntry } from './accounts.js'
import type { Connection } from './connection.js'
import { Directory } from './directory.js'
import { dnKey, sameText } from './dn.js'
import type { Entry } from './entry.js'
import { ID_ATTRIBUTES } from './identifiers.js'
import { isOutOfSight } from './library.js'
import type { Plan } from './plan.js'
import { closureOf, isLocked, STATE_ATTRIBUTES } from './refusals.js'

export interface User {
  readonly entry: Entry
  readonly principal: string
}

export type Report = (what: string, error: unknown) => void

const LONGEST_NAME = 1024

/** A server written in C may stop reading at a NUL, and so find another name than we counted. */
export const isName = (name: string) =>
  name.trim() !== '' && name.length <= LONGEST_NAME && !/[\p{Cc}\p{Cs}]/u.test(name)

/** What a directory knows of its users, asked without their passwords. */
export class Users {
  readonly directory: Directory
  readonly #attributes: readonly string[]

  constructor(
    readonly plan: Plan,
    readonly report: Report,
  ) {
    const { access, accounts, groups, attributeNames, serviceNames = [access.service?.name ?? ''] } = plan
    this.directory = new Directory(access, serviceNames, report)
    const wanted = [...accounts.attributes, ...(groups?.attributes ?? []), ...attributeNames, ...STATE_ATTRIBUTES]
    // Asked for in two spellings, an attribute may come twice.
    const ids = access.service ? ID_ATTRIBUTES.filter((id) => !wanted.some((name) => sameText(name, id))) : []
    this.#attributes = [...wanted, ...ids]
  }

  reader(connection: Connection): Reader {
    return { connection, attributes: this.#attributes }
  }

  /** Sessions and roles go by the principal, so one that leads to another entry, or to two, is refused. */
  async identify(connection: Connection, entry: Entry): Promise<User> {
    const { accounts, access } = this.plan
    const principal = this.#principalOf(entry)
    if (!principal || !isName(principal)) {
      throw new UnusableEntry(
        `${quote(entry.dn)} shows no ${accounts.attributes[0]} to be its principal. Set principalAttribute`,
      )
    }
    // Users who bind for themselves may be allowed no search.
    const owner = await accounts
      .findPrincipal({ connection, attributes: [] }, principal)
      .catch((error) => (!access.service && isOutOfSight(error) ? undefined : Promise.reject(error)))
    if (owner ? dnKey(owner.dn) !== dnKey(entry.dn) : access.service) {
      throw new UnusableEntry(`the principal ${quote(principal)} does not lead back to ${quote(entry.dn)}`)
    }
    return { entry, principal }
  }

  /** Without a service account it has no id, since nothing could read that again to compare it. */
  accountOf({ entry, principal }: User): KnownAccount {
    const { access, attributeNames } = this.plan
    const ids = access.service ? ID_ATTRIBUTES.map((name) => entry.one(name)) : []
    return {
      principal,
      id: ids.find(Boolean)?.toLowerCase(),
      email: entry.one('mail'),
      displayName: entry.one('displayName'),
      attributes: entry.pick(attributeNames),
      attributeNames,
    }
  }

  async rolesOf(connection: Connection, { entry, principal }: User): Promise<string[]> {
    const { groups, roleMap } = this.plan
    return groups && roleMap ? roleMap.rolesOf(await groups.of(connection, entry, principal)) : []
  }

  grantsFor(roles: readonly string[]): { roles: readonly string[]; permissions: string[] } {
    return { roles, permissions: [...new Set(roles.flatMap((role) => this.plan.permissions.get(role) ?? []))] }
  }

  isAllowed(roles: readonly string[]): boolean {
    const { allowedRoles = [] } = this.plan
    return allowedRoles.length === 0 || allowedRoles.some((role) => roles.includes(role))
  }

  async roles(principal: string): Promise<string[]> {
    return (await this.#with(principal, (connection, user) => this.rolesOf(connection, user))) ?? []
  }

  async mayLogIn(principal: string): Promise<boolean> {
    const answer = await this.#with(principal, async (connection, user) => {
      if (closureOf(user.entry) || isLocked(user.entry)) return false
      return this.isAllowed([]) || this.isAllowed(await this.rolesOf(connection, user))
    })
    return answer === true
  }

  /** By its principal, or by any name that it could log in with. */
  lookUp(name: string): Promise<User | undefined> {
    return this.#ask(name, async (connection) => {
      const [{ accounts }, reader] = [this.plan, this.reader(connection)]
      const entry = (await accounts.findPrincipal(reader, name)) ?? (await accounts.find(reader, name))
      return entry && this.identify(connection, entry)
    })
  }

  #principalOf(entry: Entry): string | undefined {
    const principal = this.plan.accounts.principalOf(entry)
    return this.plan.lowerCase ? principal?.toLowerCase() : principal
  }

  #with<T>(name: string, use: (connection: Connection, user: User) => Promise<T>): Promise<T | undefined> {
    const { accounts } = this.plan
    return this.#ask(name, async (connection) => {
      const entry = await accounts.findPrincipal(this.reader(connection), name)
      const principal = entry && this.#principalOf(entry)
      return entry && principal ? use(connection, { entry, principal }) : undefined
    })
  }

  async #ask<T>(name: string, work: (connection: Connection) => Promise<T | undefined>): Promise<T | undefined> {
    try {
      return isName(name) ? await this.directory.asService(work) : undefined
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      this.report('cannot use an entry', error)
      return undefined
    }
  }
}
