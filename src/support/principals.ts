export type RealmPrincipal = readonly [realm: string, principal: string]

/** @internal */
export type AccountIds = readonly { readonly realm: string; readonly id?: string | null | undefined }[]

/** Who a user is in each realm that accepted their login. */
export class Principals {
  /** The principal from the first of those realms. */
  readonly primary: string
  /** @internal */
  readonly entries: readonly RealmPrincipal[]

  readonly #ids: AccountIds | undefined

  /** @internal */
  constructor(entries: readonly RealmPrincipal[], ids?: AccountIds) {
    const first = entries[0]
    if (!first) throw new TypeError('there must be at least one principal')
    this.primary = first[1]
    this.entries = entries
    this.#ids = ids
  }

  fromRealm(name: string): string[] {
    return this.entries.filter(([realm]) => realm === name).map(([, principal]) => principal)
  }

  /** @internal The id that the account had at login, if its realm has ids. */
  idIn(name: string): string | undefined {
    return this.#ids?.find(({ realm }) => realm === name)?.id ?? undefined
  }

  /** @internal The view for one realm, whose own name for the user comes first. */
  seenBy(name: string): Principals | undefined {
    const at = this.entries.findIndex(([realm]) => realm === name)
    if (at <= 0) return at === 0 ? this : undefined
    return new Principals([...this.entries.slice(at), ...this.entries.slice(0, at)], this.#ids)
  }
}
