import type { KnownAccount } from '../../authc/contracts.js'
import { isSlowHash } from '../../authc/matchers/index.js'
import { AuthenticationError } from '../../errors.js'
import { foldName } from '../../support/fold-name.js'
import type { Log } from '../../support/log.js'
import { quote } from '../../support/text.js'
import {
  decodeSalt,
  idAt,
  jsonAt,
  labelAt,
  looksLikeHex,
  marksClosed,
  nameAt,
  valueAt,
  withoutPadding,
} from './columns.js'
import type { Row, Table, Value } from './database.js'
import type { RealmQueries, RealmSettings } from './realm-queries.js'

const SALT_LOOKS_LIKE_HEX =
  'a salt is all hex digits, and is being decoded as Base64. If right passwords fail, set saltEncoding = text on the realm (the digits themselves were hashed, as most Node programs do), or hex.'

/** `credentials` is absent for NULL, and empty for an account that is marked as closed. */
export interface StoredPassword {
  readonly credentials?: Value
  readonly salt?: Value | undefined
}

/** Finds accounts by the name that is typed, or by the one that is stored. */
export class AccountRows {
  log: Log | undefined
  readonly #queries: RealmQueries
  readonly #settings: RealmSettings

  constructor(queries: RealmQueries) {
    this.#queries = queries
    this.#settings = queries.settings
  }

  async byTypedName(name: string): Promise<KnownAccount | undefined> {
    if (!this.#settings.accountQuery) return { principal: name }
    const [account, another] = this.#accountsIn(await this.#queries.select('accountQuery', name))
    if (another) throw ambiguous(name)
    if (account?.id !== undefined && account.principal !== name) await this.#requireIdByPrincipal(account)
    return account
  }

  /** Whom a login with this name would be, closed or not. Nobody, if the name fits two rows. */
  async principalOfTyped(name: string): Promise<string | undefined> {
    if (!this.#settings.accountQuery) {
      return (await this.#queries.select('authenticationQuery', name)).rows.length > 0 ? name : undefined
    }
    const [account, another] = this.#accountsIn(await this.#queries.select('accountQuery', name))
    return another ? undefined : account?.principal
  }

  /** Nothing if `accountQuery` would let nobody log in under exactly this principal. */
  async byPrincipal(principal: string): Promise<KnownAccount | undefined> {
    if (!this.#settings.accountQuery) return { principal }
    const spellings = Object.values(await this.#spellingsOf(principal)).flat()
    const exact = spellings.find((account) => account.principal === principal)
    return exact ?? (spellings.length > 0 || this.#queries.accountByPrincipal() ? undefined : { principal })
  }

  /** The account, closed or not, whose stored name this is, or else is a spelling of. */
  async lookUp(name: string): Promise<KnownAccount | undefined> {
    const { typed, stored } = this.#settings.accountQuery ? await this.#spellingsOf(name) : { typed: [], stored: [] }
    const found = [...typed, ...stored].find((account) => account.principal === name) ?? stored[0]
    if (found) return found
    const { rows } = await this.#queries.select('authenticationQuery', name)
    // A row that accountQuery leaves out, or takes for another, still has its name.
    return rows.length > 0 && (!typed[0] || this.#queries.accountByPrincipal()) ? { principal: name } : typed[0]
  }

  async passwordOf(principal: string): Promise<StoredPassword | undefined> {
    return this.passwordIn(await this.#queries.select('authenticationQuery', principal), principal)
  }

  passwordIn({ rows: [row, another] }: Table, principal: string): StoredPassword | undefined {
    if (!row) return undefined
    if (another) throw ambiguous(principal)
    const { saltStyle, saltEncoding } = this.#settings
    return reading(`authenticationQuery's row for ${quote(principal)}`, () => {
      const password = valueAt(row, 0, 'the password')
      if (password === undefined) return {}
      if (marksClosed(password)) return { credentials: '' }
      const salt = saltStyle === 'COLUMN' ? valueAt(row, 1, 'the salt') : undefined
      const decoded = salt === undefined ? undefined : decodeSalt(salt, saltEncoding)
      // After an upgrade the column is stale, NULL or a placeholder, and none of that may fail a login.
      if (salt !== undefined && decoded === undefined && !isSlowHash(password)) {
        throw new Error(`the salt is not ${saltEncoding}. Set saltEncoding to base64, hex or text`)
      }
      if (saltEncoding === 'base64' && looksLikeHex(salt) && !isSlowHash(password)) {
        this.log?.warnOnce('salt-looks-like-hex', SALT_LOOKS_LIKE_HEX)
      }
      return { credentials: withoutPadding(password), salt: decoded }
    })
  }

  isOpen(credentials: Value | null | undefined): boolean {
    if (credentials === undefined || credentials === null) return this.#settings.passwordOptional === true
    return !marksClosed(credentials)
  }

  /** It reads the whole table. */
  async hasLookAlike(name: string): Promise<boolean> {
    const found = await this.#queries.passwordByFoldedName()?.select(foldName(name), this.#settings.queryTimeoutMillis)
    return Boolean(found?.rows.length)
  }

  /** A login's id is later compared with the one that its stored name finds, so there must be one. */
  async #requireIdByPrincipal({ principal, id }: KnownAccount): Promise<void> {
    if (this.#queries.accountByPrincipal() || (await this.byPrincipal(principal))?.id === id) return
    throw new Error(
      'idColumn needs an accountQuery that can be asked by the stored name. Compare the ? plainly with a column: where email = ?',
    )
  }

  /**
   * The accounts that `name` finds when it is typed, and when it is compared with the stored names. Only those count
   * whose stored name it spells, so not one whose address it is.
   */
  async #spellingsOf(name: string): Promise<Record<'typed' | 'stored', KnownAccount[]>> {
    const among = (table: Table) =>
      this.#accountsIn(table).filter(({ principal }) => foldName(principal) === foldName(name))
    const typed = among(await this.#queries.select('accountQuery', name))
    const turned = this.#queries.accountByPrincipal()
    if (!turned || typed.some(({ principal }) => principal === name)) return { typed, stored: [] }
    return { typed, stored: among(await turned.select(name, this.#settings.queryTimeoutMillis)) }
  }

  #accountsIn({ columns, rows }: Table): KnownAccount[] {
    return reading("accountQuery's row", () => rows.map((row) => this.#accountIn(row, columns)))
  }

  #accountIn(row: Row, columns: readonly string[]): KnownAccount {
    const { attributeNames } = this.#settings
    const { idColumn, displayNameColumn } = this.#queries.columns
    const at = (name: string) => columnNamed(name, columns)
    const principal = nameAt(row, at('principal'), 'the principal')
    if (principal === undefined) throw new Error('its principal is NULL or empty')
    const account = {
      principal,
      id: idColumn ? idAt(row, at(idColumn)) : undefined,
      displayName: displayNameColumn ? labelAt(row, at(displayNameColumn), 'the display name') : undefined,
    }
    if (!attributeNames?.length) return account
    const attributes = Object.fromEntries(attributeNames.map((name) => [name, jsonAt(row, at(name))]))
    return { ...account, attributes, attributeNames: [...attributeNames] }
  }
}

/** PostgreSQL puts a name that is not quoted in lower case. */
function columnNamed(name: string, columns: readonly string[]): number {
  const same = (column: string) =>
    columns.includes(name) ? column === name : column.toLowerCase() === name.toLowerCase()
  const count = columns.filter(same).length
  if (count === 1) return columns.findIndex(same)
  throw new Error(`it has ${count ? 'several columns' : 'no column'} ${quote(name)}. It has: ${columns.join(', ')}`)
}

export function reading<T>(what: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw new Error(`${what} cannot be read: ${(error as Error).message}`)
  }
}

function ambiguous(name: string): AuthenticationError {
  return new AuthenticationError(`more than one row has the user name ${quote(name)}`)
}
