import { preindexed } from '../authz/authorizer.js'
import type { AuthorizationInfo } from '../authz/contracts.js'
import { PermissionSet } from '../authz/grants.js'
import { isLockMark } from '../crypto/hash-marks.js'
import { ConfigurationError } from '../errors.js'
import { looksLikeCutPermission, refuseCurlyQuotes, splitList } from '../ini/lists.js'
import { atEntry, type Entry, type Reading } from '../ini/reading.js'
import { withPlainSpaces } from '../ini/spaces.js'
import { hasVariable } from '../ini/variables.js'
import { quote } from '../support/text.js'

export interface FileAccount {
  readonly password: string
  /** By `!` or `*` in place of its password. */
  readonly isLocked: boolean
  readonly roles: readonly string[]
  readonly line: number | undefined
  readonly passwordFromVariable: boolean
}

// The parameters of an Argon2 hash hold commas, which must not end the password.
const UNQUOTED_ARGON2 = /^((?:\$shiro2)?\$argon2(?:id|i|d)\$(?:v=\d+\$)?\w+=\d+(?:,\w+=[^,$"]+)+\$[^,"]*)/
const EMPTY_PART = /^[:,]|[:,]\s*(?:[:,]|$)/
/** Up to this many roles, a check asks each role's own index. Past it, they are merged into one. */
const MOST_SEPARATE_SETS = 8

/** The accounts and roles of `[users]` and `[roles]`. */
export class AccountBook {
  readonly accounts = new Map<string, FileAccount>()
  readonly roles = new Map<string, PermissionSet>()
  /** Users with the same roles share one list and one answer. */
  readonly #roleLists = new Map<string, readonly string[]>()
  readonly #answers = new Map<readonly string[], AuthorizationInfo>()

  addUsers(entries: readonly Entry[], reading: Reading): void {
    for (const entry of entries) atEntry(entry, () => this.#addUser(inItsSection(entry, reading), reading))
  }

  addRoles(entries: readonly Entry[], reading: Reading): void {
    for (const entry of entries) atEntry(entry, () => this.#addRole(inItsSection(entry, reading), reading))
    this.#answers.clear()
  }

  /** Gives what makes each name that `other` has mean again what it does now, which may be nothing. */
  restorerFor(other: AccountBook): () => void {
    const restorers = [restorerOf(this.accounts, other.accounts), restorerOf(this.roles, other.roles)]
    return () => {
      for (const restore of restorers) restore()
      this.#answers.clear()
    }
  }

  /** It exists, and is not locked. */
  isOpen(name: string): boolean {
    return this.accounts.get(name)?.isLocked === false
  }

  authorizationOf(name: string): AuthorizationInfo | undefined {
    const roles = this.accounts.get(name)?.roles
    if (!roles) return undefined
    let answer = this.#answers.get(roles)
    if (!answer) {
      answer = this.#answerFor(roles)
      this.#answers.set(roles, answer)
    }
    return answer
  }

  #answerFor(roles: readonly string[]): AuthorizationInfo {
    const sets = this.#setsFor(roles)
    const answer = Object.freeze({
      roles,
      get permissions() {
        return sets.flatMap((set) => set.grants)
      },
    })
    preindexed.set(answer, { roles: new Set(roles), sets, setsFor: (more) => this.#setsFor(more) })
    return answer
  }

  #setsFor(roles: readonly string[]): PermissionSet[] {
    const sets = roles.flatMap((role) => this.roles.get(role) ?? [])
    if (sets.length <= MOST_SEPARATE_SETS) return sets
    return [
      new PermissionSet(
        sets.flatMap((set) => set.grants),
        sets,
      ),
    ]
  }

  #addUser({ key, value, line }: Entry, { variables, warn }: Reading): void {
    const [written = '', ...named] = splitList(variables.mask(value).replace(UNQUOTED_ARGON2, '"$1"'))
    const password = variables.reveal(written)
    if (password === '') throw new ConfigurationError('the password is empty. Write "name = password, role".')
    if (withPlainSpaces(written) !== written) {
      warn('password-space', 'this password holds a no-break or wide space, which must be typed as such.', line)
    }
    if (/^[“„]/.test(written)) refuseCurlyQuotes(written)
    const roles = named.map((role) => variables.reveal(role)).filter((role) => role !== '')
    const rolesKey = JSON.stringify(roles)
    if (!this.#roleLists.has(rolesKey)) this.#roleLists.set(rolesKey, Object.freeze(roles))
    this.accounts.set(variables.reveal(variables.mask(key)), {
      password,
      isLocked: isLockMark(password),
      roles: this.#roleLists.get(rolesKey) ?? roles,
      line,
      passwordFromVariable: hasVariable(written) && !/^[^,]*\$\{[^,}]*:-[^}]/.test(value),
    })
  }

  #addRole({ key, value, line }: Entry, { variables, warn }: Reading): void {
    refuseCurlyQuotes(value)
    const masked = variables.mask(value)
    const grants = splitList(masked).map((grant) => variables.reveal(grant))
    if (grants.includes('')) throw new ConfigurationError('a permission is empty. Remove the extra comma.')
    if (looksLikeCutPermission(masked)) {
      const fix = 'Quote a permission that has a comma ("doc:read,write"), or put a space between two permissions.'
      warn(
        'unquoted-permission',
        `a comma ends the permission here, and what follows is granted by itself. ${fix}`,
        line,
      )
    }
    const odd = grants.find((grant) => EMPTY_PART.test(grant))
    if (odd)
      warn('empty-permission-part', `${quote(odd)} has an empty part. At the end, that grants everything below.`, line)
    const role = variables.reveal(variables.mask(key))
    this.roles.set(role, new PermissionSet(grants, role))
  }
}

function restorerOf<Value>(map: Map<string, Value>, other: ReadonlyMap<string, Value>): () => void {
  const entries = [...other.keys()].map((name) => ({ name, value: map.get(name) }))
  return () => {
    for (const { name, value } of entries) {
      if (value === undefined) map.delete(name)
      else map.set(name, value)
    }
  }
}

/** A rule under `[users]` would be an account, and leave its path open. */
function inItsSection(entry: Entry, { warn }: Reading): Entry {
  const { key, value, line } = entry
  if (key[0] === '/') {
    throw new ConfigurationError(
      'a name cannot start with "/". A rule belongs in [urls], and a comment starts with "#".',
    )
  }
  if (
    /^(?:securityManager|iniRealm|authc\w*|shiro)\.|^\w+\.credentialsMatcher$/.test(key) ||
    value.startsWith('org.apache.shiro.')
  ) {
    warn('wrong-section', 'this line makes a user or a role, but looks as if it belongs in [main].', line)
  }
  return entry
}
