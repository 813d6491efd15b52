import { LRUCache } from 'lru-cache'
import type { AccountLookup } from '../accounts/lookup.js'
import { hashedKey } from '../session/record-keys.js'
import { foldName } from '../support/fold-name.js'
import type { RealmPrincipal } from '../support/principals.js'

/** `exact` is for a realm in which no two spellings name one account. */
const spelling = (principal: string, exact: boolean) => (exact ? `exact:${principal}` : `folded:${foldName(principal)}`)

/**
 * Under which keys a user is revoked: one for the name in every realm, one for the account in every application, and
 * one for the account in this application. They are apart so that a revocation which spares something can never
 * overwrite a wider one. Each account space has keys of its own.
 */
export class RevocationKeys {
  /** Those from before the space was set, whose revocations still hold. */
  readonly unspaced: RevocationKeys | undefined
  /** A bearer token needs its keys on every request, and hashing them again would add about 5% to that. */
  readonly #known = new LRUCache<string, string>({ maxSize: 2 ** 20, sizeCalculation: (_, text) => text.length + 64 })

  constructor(
    private readonly lookup: AccountLookup,
    private readonly application: string,
    readonly space: string | undefined,
  ) {
    this.unspaced = space === undefined ? undefined : new RevocationKeys(lookup, application, undefined)
  }

  /** For `revokeAll`. */
  get ofEverybody(): string {
    return this.#key(JSON.stringify(['all', this.application]))
  }

  ofName(principal: string): string[] {
    return [true, false].map((exact) => this.#key(spelling(principal, exact)))
  }

  /** In both spellings, since another application may set `exactNames` otherwise. */
  ofAccountEverywhere(account: RealmPrincipal): string[] {
    return [...[true, false].map((exact) => this.#everywhere(account, exact)), this.ofAccount(account)]
  }

  ofAccount([realm, principal]: RealmPrincipal): string {
    return this.#key(JSON.stringify([this.application, realm, spelling(principal, this.#isExact(realm))]))
  }

  /** For one of a login's `endedBy`. They are a provider's, and so the same in every space. */
  ofRealmKey(realm: string, key: string): string {
    return hashedKey('revoked', JSON.stringify([this.application, realm, `key:${key}`]))
  }

  ofUser(principals: readonly RealmPrincipal[]): string[] {
    const names = principals.map(([realm, name]) => this.#key(spelling(name, this.#isExact(realm))))
    const accounts = principals.map((account) => this.ofAccount(account))
    return [...new Set(names), ...accounts, ...principals.map((one) => this.#everywhere(one, this.#isExact(one[0])))]
  }

  #everywhere([realm, principal]: RealmPrincipal, exact: boolean): string {
    return this.#key(JSON.stringify({ realm, name: spelling(principal, exact) }))
  }

  #isExact(realm: string): boolean {
    return this.lookup.findRealm(realm)?.exactNames === true
  }

  #key(text: string): string {
    let key = this.#known.get(text)
    if (key === undefined) {
      key = hashedKey('revoked', this.space === undefined ? text : JSON.stringify({ space: this.space, text }))
      this.#known.set(text, key)
    }
    return key
  }
}
