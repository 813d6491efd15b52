import { type AccountRows, reading } from './account-rows.js'
import { nameAt } from './columns.js'
import type { Table } from './database.js'
import type { RealmQueries } from './realm-queries.js'

/** Asked for only to learn what the columns of `emailQuery` are called. */
const NOBODY = 'nobody@example.invalid'

interface AddressOwner {
  readonly principal?: string | undefined
  /** As it is stored. */
  readonly email?: string | undefined
}

/** Finds the account that has an address, and the address that an account has. */
export class AccountAddresses {
  readonly #queries: RealmQueries
  readonly #rows: AccountRows

  constructor(queries: RealmQueries, rows: AccountRows) {
    this.#queries = queries
    this.#rows = rows
  }

  /** Closed or not. It has no principal if several accounts have the address, even if only one of them is open. */
  async holderOf(address: string): Promise<AddressOwner | undefined> {
    const [first, ...others] = ownersIn(await this.#queries.select('emailQuery', address))
    return others.every(({ principal }) => principal === first?.principal) ? first : {}
  }

  /** Nothing if no query shows it. */
  async addressOf(principal: string): Promise<string | undefined> {
    const { attributeNames, emailQuery } = this.#queries.settings
    const attribute = attributeNames?.find((name) => name.toLowerCase() === 'email')
    const shown = attribute && (await this.#rows.lookUp(principal))
    const value = shown && shown.principal === principal ? shown.attributes?.[attribute] : undefined
    const address = typeof value === 'string' ? value : emailQuery && (await this.#byTurnedQuery(principal))
    // A CHAR column pads it.
    return address?.trim() || undefined
  }

  async #byTurnedQuery(principal: string): Promise<string | undefined> {
    const [nameColumn] = (await this.#queries.select('emailQuery', NOBODY)).columns
    const turned = nameColumn === undefined ? undefined : this.#queries.emailByPrincipal(nameColumn)
    // The database has just run the query as it is written, so what it refuses now is our rewriting.
    const table = await turned?.select(principal, this.#queries.settings.queryTimeoutMillis).catch(() => undefined)
    if (!table || table.columns.length < 2) return undefined
    const [own, ...more] = ownersIn(table).filter((holder) => holder.principal === principal)
    return more.every(({ email }) => email === own?.email) ? own?.email : undefined
  }
}

function ownersIn({ rows }: Table): AddressOwner[] {
  return reading("emailQuery's row", () =>
    rows.map((row) => ({ principal: nameAt(row, 0, 'the user name'), email: nameAt(row, 1, 'the stored address') })),
  )
}
