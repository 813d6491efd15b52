import { randomBytes } from 'node:crypto'
import { AuthenticationError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { TextConfigurationRealm } from '../realms/text-realm.js'
import { foldName } from '../support/fold-name.js'
import { Principals } from '../support/principals.js'
import { hasLookAlike, lookUpAccount, lookUpTyped, namePrefix } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { NO_REALM } from './account.js'
import type { AccountParts, Accounts } from './accounts.js'

const MOST_VARIED_RUNS = 4
/** A number, a UUID or an ObjectId. */
const LIKE_AN_ID = /^(?:\d+|[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}|[\da-f]{24})$/i

const spellingsOf = (name: string) => [...new Set([name, name.toLowerCase()])]

/** Other names that would share its lock and its revocations, and in another case its permissions too. */
function lookAlikesOf(name: string): string[] {
  const [start = '', ...rest] = name.toLowerCase().split(/s+/)
  let spellings = [start]
  for (const [at, part] of rest.entries()) {
    const runs = at < MOST_VARIED_RUNS ? ['s', 'ss'] : ['s']
    spellings = spellings.flatMap((before) => runs.map((run) => before + run + part))
  }
  const capitalised = [/^[a-z]/, /(?<![a-z])[a-z]/g].map((first) => name.replace(first, (one) => one.toUpperCase()))
  return [...new Set([...spellings, ...capitalised, name.toUpperCase()])].filter((other) => other !== name)
}

/** Knows whether a new account of some name would come into anything that is somebody else's. */
export class NewNames {
  #reserved: Set<string> | undefined

  constructor(
    private readonly services: AccountParts & { readonly accounts: Accounts },
    private readonly realm: Realm,
    /** By `user[...]` rules. */
    private readonly namedInRules: readonly string[],
  ) {}

  async isTaken(name: string): Promise<boolean> {
    const { realms } = this.services.lookup
    const written = (realm: Realm) => (realm instanceof TextConfigurationRealm ? [...realm.book.accounts.keys()] : [])
    this.#reserved ??= new Set([...this.namedInRules, ...realms.flatMap(written)].map(foldName))
    if (this.#reserved.has(foldName(name)) || realms.some((realm) => mayGiveOut(realm, name))) return true
    if ((await this.isInUse(name)) || (await this.#isKeptFor(name))) return true
    for (const spelling of spellingsOf(name)) {
      const asking = realms.map((realm) => this.#hasGrants(realm, spelling))
      if ((await Promise.all([this.#hasFactors(spelling), ...asking])).includes(true)) return true
    }
    return this.#hasLookAlike(name)
  }

  /** Whether a realm that can be asked has the name. An address can be one. */
  async isStored(name: string): Promise<boolean> {
    for (const spelling of spellingsOf(name)) if ((await this.services.lookup.named(spelling)).length > 0) return true
    return false
  }

  /** Whether somebody has the name, or logs in by it. */
  async isInUse(name: string): Promise<boolean> {
    // First, so that a realm which counts wrong passwords is not shown one for an account that it has.
    if (await this.isStored(name)) return true
    const asking = this.services.lookup.realms.flatMap((realm) =>
      spellingsOf(name).map((one) => this.#answersFor(realm, one)),
    )
    return (await Promise.all(asking)).includes(true)
  }

  /** By a closing, or for a user who has only tokens without a prefix. Those cannot be asked for. */
  async #isKeptFor(principal: string): Promise<boolean> {
    const { accounts, lookup } = this.services
    if (await accounts.notes?.isNameClosed(principal)) return true
    const bare = lookup.realms.find((realm) => realm[namePrefix] === '')
    if (!bare) return false
    const { tokenUse } = await accounts.stateOf({ realm: bare.name, principal })
    return tokenUse === 'token of another' || LIKE_AN_ID.test(principal)
  }

  /** A table can be searched. Any other realm is asked for the likely spellings. */
  async #hasLookAlike(name: string): Promise<boolean> {
    const { lookup } = this.services
    const search = (realm: Realm) => lookup.ask(realm, () => realm[hasLookAlike]?.(name))
    if ((await Promise.all(lookup.realms.map(search))).includes(true)) return true
    for (const other of lookAlikesOf(name)) if ((await lookup.named(other)).length > 0) return true
    return false
  }

  /** An application's realm may have no `hasAccount`, and one that has says no to a closed account. */
  async #answersFor(realm: Realm, name: string): Promise<boolean> {
    const { lookup } = this.services
    if (realm[lookUpAccount]) return (await lookup.ask(realm, () => realm[lookUpTyped]?.(name))) !== undefined
    const answer = await lookup.probes.fetch(realm, name)
    if (!(answer instanceof AuthenticationError) || answer.code !== 'ERR_SHIRO_INCORRECT_CREDENTIALS')
      return answer !== undefined
    // It checks passwords itself, and may say this of any name.
    if (realm.hasAccount) return false
    const problem = `realm ${quote(realm.name)} checks passwords itself, and sign-up refuses each name for which it says "wrong password"`
    this.services.log.warnOnce('names-unknown', `${problem}. Give it hasAccount(), if it says so of unknown names too.`)
    return true
  }

  async #hasFactors(name: string): Promise<boolean> {
    const { lookup, secondFactors } = this.services
    const asking = [...lookup.realmNames, NO_REALM].map((realm) => secondFactors.isNameEnrolled([realm, name]))
    return (await Promise.all(asking)).includes(true)
  }

  /** What a realm gives to any name at all was not left behind by somebody. */
  async #hasGrants(realm: Realm, name: string): Promise<boolean> {
    if (realm !== this.realm && realm.authorizesAnyPrincipal !== true) return false
    const grants = await this.#grantsOf(realm, name)
    if (grants.length === 0) return false
    const anybodys = new Set(await this.#grantsOf(realm, `n${randomBytes(8).toString('hex')}`))
    return grants.some((grant) => !anybodys.has(grant))
  }

  async #grantsOf(realm: Realm, name: string): Promise<string[]> {
    const principals = new Principals([[this.realm.name, name]])
    const info = await this.services.lookup.ask(realm, () => realm.getAuthorizationInfo?.(principals))
    return [...[...(info?.roles ?? [])].map((role) => `role ${role}`), ...[...(info?.permissions ?? [])].map(String)]
  }
}

/** A provider cannot be asked for its users, so all names with its prefix are kept for them. */
function mayGiveOut(realm: Realm, name: string): boolean {
  const prefix = realm[namePrefix]
  return Boolean(prefix && foldName(name).startsWith(foldName(prefix)))
}
