import { hash } from 'node:crypto'
import { OWNER } from '../cache/attempt-ledger.js'
import { foldName } from '../support/fold-name.js'
import { networkOf } from '../support/network-of.js'
import type { AuthenticatingRealm } from './contracts.js'
import type { Tried } from './login-attempt.js'

const tag = (...parts: unknown[]) => hash('sha256', JSON.stringify(parts)).slice(0, 32)

/** Under which keys attempts are counted, and by which tags a success knows the failures that it clears. */
export class AttemptKeys {
  readonly #scope: readonly string[]

  constructor(
    application: string,
    private readonly severalRealms: boolean,
    private readonly space: string | undefined,
  ) {
    this.#scope = application === '' ? [] : [application]
  }

  /** The applications of one account space share it. */
  name(typed: string): string {
    return this.space === undefined ? tag(foldName(typed)) : tag(foldName(typed), { space: this.space })
  }

  /** With one realm, an account shares the count of its name. */
  account(realm: AuthenticatingRealm, name: string): string {
    const plain = realm.exactNames ? name : foldName(name).trim().replace(/\s+/g, ' ')
    return this.severalRealms ? tag('account', realm.name, plain, ...this.#scope) : this.name(plain)
  }

  address(host: string): string {
    return tag('address', networkOf(host), ...this.#scope)
  }

  forBrowser(key: string, loginId: string): string {
    return tag('browser', key, loginId)
  }

  /** `refused` may be empty, for a name that no realm has. */
  failureTags(typed: string, refused: readonly Tried[]): string[] {
    return refused.length > 0 ? refused.flatMap((trial) => this.tagsOf(typed, trial)) : [this.#tag(typed)]
  }

  /** Those of a guess at one account. */
  tagsOf(typed: string, trial: Pick<Tried, 'realm' | 'account'>): string[] {
    return [this.#accountTag(typed, trial), OWNER + this.#tag(trial.realm.name, trial.account?.principal ?? typed)]
  }

  successTags(typed: string, accepted: readonly Tried[]): string[] {
    const tags = accepted.flatMap((trial) => [this.#accountTag(typed, trial), this.#tag(trial.realm.name, typed)])
    return [this.#tag(typed), ...tags]
  }

  /** A realm that echoes the name as typed shows that two spellings are one account only by their stored password. */
  #accountTag(typed: string, { realm, account }: Pick<Tried, 'realm' | 'account'>): string {
    if (account?.credentials && !realm.exactNames) {
      return this.#tag(realm.name, account.credentials, account.credentialsSalt)
    }
    return this.#tag(realm.name, account?.principal ?? typed)
  }

  #tag(...parts: unknown[]): string {
    return tag(...parts, ...this.#scope)
  }
}
