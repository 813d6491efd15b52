import { createHash } from 'node:crypto'
import { type AccountRef, belongsTo, NO_REALM } from '../accounts/account.js'
import type { AccountLookup } from '../accounts/lookup.js'
import { type AuthenticationInfo, factsOf, type KnownAccount } from '../authc/contracts.js'
import { AuthenticationError } from '../errors.js'
import type { Log } from '../support/log.js'
import { givesIds } from '../support/realm-hooks.js'
import type { Admission } from './admission.js'
import { readDetails } from './details.js'
import { accountIn, accountsOf, type Login, type LoginUser, type PasswordStamp, type UserFacts } from './login.js'
import { type Acceptance, loginAccountOf } from './proof.js'

/** What the realms have said of a login's users since it began. `at` tells one run-as from the next. */
export interface Renewal extends UserFacts {
  readonly runAs?: (UserFacts & { readonly at?: number | undefined }) | undefined
}

export function renewalOf({ accounts, attributes, runAs }: Login): Renewal {
  return {
    accounts,
    attributes,
    runAs: runAs && { accounts: runAs.accounts, attributes: runAs.attributes, at: runAs.at },
  }
}

export function renewed(login: Login, renewal: Renewal | undefined): Login {
  if (!renewal) return login
  const { accounts, attributes, runAs: assumed } = renewal
  const runAs = login.runAs && login.runAs.at === assumed?.at ? { ...login.runAs, ...assumed } : login.runAs
  return { ...login, accounts, attributes, runAs }
}

/** Only 16 bits, because a stored password may be plain text, which a session must not give away. */
const stampOf = (loginId: string, { credentials }: AuthenticationInfo) =>
  createHash('sha256')
    .update(loginId)
    .update(credentials ?? '')
    .digest('hex')
    .slice(0, 4)

/** Asks again about the accounts of a login that exists. */
export class AccountReview {
  constructor(private readonly parts: { lookup: AccountLookup; admission: Admission; log: Log }) {}

  /** Nothing if an account is closed, gone or another's. The same object if the realms say nothing new. */
  async review(login: Login): Promise<Login | undefined> {
    const { runAs } = login
    const [own, assumed, hasPasswords] = await Promise.all([
      this.#reviewUser(login),
      runAs && this.#reviewUser(runAs),
      this.#hasSamePasswords(login),
    ])
    if (!own || (runAs && !assumed) || !hasPasswords) return undefined
    const next = { ...own, runAs: assumed }
    return JSON.stringify(renewalOf(next)) === JSON.stringify(renewalOf(login)) ? login : next
  }

  /** It has no id in a realm that may have ids, even if that gave none at login: an application's own may have begun to. */
  mayTakeId(user: LoginUser): boolean {
    return accountsOf(user).some(({ realm, id }) => id === undefined && this.parts.lookup.findRealm(realm)?.[givesIds])
  }

  /** Of the passwords that a login was compared with, and that we can change. */
  stampsOf(loginId: string, answers: readonly Acceptance[]): PasswordStamp[] {
    const changeable = answers.filter(
      ({ realm, account }) => account.credentials && this.parts.lookup.findRealm(realm)?.setCredentials,
    )
    return changeable.map(({ realm, account }) => [realm, stampOf(loginId, account)])
  }

  async #hasSamePasswords({ id, principals, provisional }: Login): Promise<boolean> {
    const { lookup } = this.parts
    const stamps = new Map(provisional)
    for (const [realm, principal] of principals.filter(([realm]) => stamps.has(realm))) {
      const stored = await lookup.storedPassword(lookup.realm(realm), principal)
      if (!stored || stored instanceof AuthenticationError || stampOf(id, stored) !== stamps.get(realm)) return false
    }
    return true
  }

  async #reviewUser<User extends LoginUser>(user: User): Promise<User | undefined> {
    let next = user
    for (const account of accountsOf(user)) {
      const realm = this.parts.lookup.findRealm(account.realm)
      if (!(await this.#isOpen(account))) return undefined
      if (!realm || !(realm[givesIds] || accountIn(user, realm.name))) continue
      const known = await this.parts.lookup.describe(realm, account.principal)
      if (!belongsTo({ ...account, id: known?.id }, account.id, 'a login', this.parts.log)) return undefined
      if (known || realm[givesIds])
        next = withFacts(next, realm.name, known ?? { principal: account.principal }, this.parts.lookup)
    }
    return next
  }

  async #isOpen(account: AccountRef): Promise<boolean> {
    const { lookup, admission } = this.parts
    const realm = lookup.findRealm(account.realm)
    const inRealm = realm ? lookup.mayStayLoggedIn(realm, account.principal) : account.realm === NO_REALM
    return (await Promise.all([inRealm, admission.isOpen(account)])).every(Boolean)
  }
}

/** An attribute that came from elsewhere, such as a provider, stays as it is. */
function withFacts<User extends LoginUser>(
  user: User,
  realm: string,
  known: KnownAccount,
  lookup: AccountLookup,
): User {
  const before = accountIn(user, realm)
  const isOwn = (name: string) => before?.attributeNames?.includes(name) || !(name in Object(user.attributes))
  const facts = factsOf(known)
  const given = readDetails({ attributes: known.attributes }).attributes ?? {}
  const attributeNames = facts.attributeNames?.filter(isOwn)
  const entries = [
    ...Object.entries(user.attributes ?? {}).filter(([name]) => name in given || !isOwn(name)),
    ...Object.entries(given).filter(([name]) => isOwn(name)),
  ]
  const account = loginAccountOf(realm, { ...facts, attributeNames }, lookup)
  return {
    ...user,
    accounts: before
      ? user.accounts?.map((one) => (one === before ? account : one))
      : [...(user.accounts ?? []), account],
    attributes: entries.length > 0 ? Object.fromEntries(entries) : user.attributes && {},
  }
}
