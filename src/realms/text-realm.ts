import type { AuthenticationInfo, KnownAccount } from '../authc/contracts.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import type { AuthorizationInfo, Permission } from '../authz/contracts.js'
import { ConfigurationError } from '../errors.js'
import { readIni } from '../ini/parse-ini.js'
import type { Entry, Reading } from '../ini/reading.js'
import { Variables } from '../ini/variables.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Notice } from '../support/log.js'
import type { Principals } from '../support/principals.js'
import { isEmpty, lookUpAccount } from '../support/realm-hooks.js'
import { type Undo, undoFor } from '../support/undoable.js'
import { AccountBook } from './account-book.js'
import { AuthorizingRealm } from './authorizing-realm.js'

type Section = 'users' | 'roles'

const SECTIONS = new Map<string, Section>([
  ['userDefinitions', 'users'],
  ['roleDefinitions', 'roles'],
])

/** Accounts and roles written as in `[users]` and `[roles]`. `iniRealm` is one. */
export class TextConfigurationRealm extends AuthorizingRealm {
  override exactNames = true
  /** Everything is in memory already, and a cached copy would outlive a reload. */
  override cachingEnabled = false
  readonly #book = new AccountBook()
  readonly #definitions: Partial<Record<Section, string | undefined>> = {}
  readonly #notices: Notice[] = []

  /** Lines of `name = password, role`. Setting it adds them. */
  get userDefinitions(): string | undefined {
    return this.#definitions.users
  }

  set userDefinitions(text: string) {
    this.#define('users', text)
  }

  /** Lines of `role = permission, permission`. Setting it adds them. */
  get roleDefinitions(): string | undefined {
    return this.#definitions.roles
  }

  set roleDefinitions(text: string) {
    this.#define('roles', text)
  }

  /** @internal */
  get book(): AccountBook {
    return this.#book
  }

  /** @internal */
  get notices(): readonly Notice[] {
    return this.#notices
  }

  /** @internal */
  [isEmpty](): boolean {
    return this.#book.accounts.size === 0 && this.isTransparent
  }

  /** @internal Whether the book is all there is to know, which a subclass may change. */
  get isTransparent(): boolean {
    const ours = TextConfigurationRealm.prototype
    return (
      this.doGetAuthenticationInfo === ours.doGetAuthenticationInfo &&
      this.doGetAuthorizationInfo === ours.doGetAuthorizationInfo &&
      this.getAuthenticationInfo === ours.getAuthenticationInfo &&
      this.getAuthorizationInfo === ours.getAuthorizationInfo
    )
  }

  doGetAuthenticationInfo({ principal }: AuthenticationToken): Awaitable<AuthenticationInfo | undefined> {
    const account = principal === undefined ? undefined : this.#book.accounts.get(principal)
    return account && { principal: principal as string, credentials: account.password }
  }

  override doGetAuthorizationInfo(principals: Principals): Awaitable<AuthorizationInfo | undefined> {
    return this.#book.authorizationOf(principals.primary)
  }

  hasAccount(principal: string): Awaitable<boolean> {
    return this.#book.isOpen(principal)
  }

  /** @internal */
  [lookUpAccount](principal: string): KnownAccount | undefined {
    return this.#book.accounts.has(principal) ? { principal } : undefined
  }

  /** Makes this a `rolePermissionResolver`, so that `[roles]` can give another realm's roles their permissions. */
  resolvePermissionsInRole(role: string): Awaitable<Iterable<string | Permission> | null | undefined> {
    return this.#book.roles.get(role)?.grants
  }

  /** @internal Setting adds, so the lines are taken out again. What the application's code has added stays. */
  [undoFor](name: string, text: unknown): Undo | undefined {
    const section = SECTIONS.get(name)
    if (!section) return undefined
    // Text that is refused halfway is refused here, before any of it is in the real book.
    const coming = new AccountBook()
    addTo(coming, section, String(text), [])
    const restore = this.#book.restorerFor(coming)
    const [definitions, notices] = [this.#definitions[section], this.#notices.length]
    return () => {
      restore()
      this.#definitions[section] = definitions
      this.#notices.splice(notices)
    }
  }

  #define(section: Section, text: string): void {
    addTo(this.#book, section, text, this.#notices)
    this.#definitions[section] = text
  }
}

function addTo(book: AccountBook, section: Section, text: string, notices: Notice[]): void {
  const reading: Reading = { variables: new Variables({}), warn: (code, message) => notices.push({ code, message }) }
  const entries = readDefinitions(section, text, reading)
  if (section === 'users') book.addUsers(entries, reading)
  else book.addRoles(entries, reading)
}

/** Their line numbers are not the file's, so they get none. */
function readDefinitions(section: Section, text: string, reading: Reading): Entry[] {
  try {
    const [first, ...others] = readIni(`[${section}]\n${text}`, reading.warn)
    if (others.length > 0 || (first && first.name !== section))
      throw new ConfigurationError('a header has no place here.')
    // Variables were filled in when the text was set, so what looks like one is plain text.
    return (first?.entries ?? []).map(({ key, value }) => ({
      key,
      value: value.split('${').join('$${'),
      line: undefined,
    }))
  } catch (error) {
    throw error instanceof ConfigurationError ? new ConfigurationError(error.reason) : error
  }
}

/** @internal Whether a realm's book is all there is to know of it. */
export function isTransparentRealm(realm: unknown): realm is TextConfigurationRealm {
  return realm instanceof TextConfigurationRealm && realm.isTransparent
}
