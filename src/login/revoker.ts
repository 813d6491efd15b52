import type { AccountRef } from '../accounts/account.js'
import { datesInSeconds } from '../support/realm-hooks.js'
import { firstAccountOf, type Login, type RevocationMark } from './login.js'
import type { LoginParts } from './login-parts.js'
import type { LoginRegistry } from './login-registry.js'
import type { RevocationOptions } from './revocations.js'

/** Ends many logins at once. */
export class Revoker {
  constructor(
    private readonly parts: LoginParts,
    private readonly registry: LoginRegistry,
  ) {}

  async revoke(principal: string, { except, realm }: { except?: string; realm?: string }): Promise<void> {
    const { revocationKeys: keys } = this.parts
    if (except === undefined && realm === undefined) return void (await this.#write(keys.ofName(principal), {}))
    const chosen = this.registry.accountsNamed(principal, realm).map((account) => keys.ofAccount(account))
    await this.#withListed(principal, { except, realm }, () => this.#write(chosen, { spared: except }))
  }

  /** Ends the account's logins in this application, with every copy of this one's cookies. It lives on by these marks. */
  revokeOthers(login: Login): Promise<RevocationMark[]> {
    const { realm, principal } = firstAccountOf(login)
    const key = this.parts.revocationKeys.ofAccount([realm, principal])
    return this.#withListed(principal, { except: login.id, realm }, () => this.#write([key], {}))
  }

  /** Ends the account's logins in every application. A login that is given these marks lives on. */
  beforeChange(account: AccountRef): Promise<RevocationMark[]> {
    return this.#write(this.#keysOf(account), { isBeforeChange: true })
  }

  /** Ends those that began while the account was being changed. */
  async afterChange(account: AccountRef, except: string | undefined): Promise<void> {
    await this.#write(this.#keysOf(account), { spared: except })
  }

  /** Ends the logins so far that named `key` in their `endedBy`. */
  async endByKey(realm: string, key: string): Promise<void> {
    await this.#write([this.parts.revocationKeys.ofRealmKey(realm, key)], {})
  }

  /** With those of the bearer tokens that bear its name. */
  #keysOf({ realm, principal }: AccountRef): string[] {
    const { lookup, revocationKeys } = this.parts
    const realms = new Set([realm, ...lookup.realms.filter((one) => one[datesInSeconds]).map(({ name }) => name)])
    return [...realms].flatMap((name) => revocationKeys.ofAccountEverywhere([name, principal]))
  }

  /** Two revocations that spare something can overwrite each other, so what is listed is also ended one by one. */
  async #withListed<Result>(
    principal: string,
    { except, realm }: { except: string | undefined; realm: string | undefined },
    revoke: () => Promise<Result>,
  ): Promise<Result> {
    const { registry } = this
    const unlisted = (error: unknown) => void this.parts.log.failure('the list of logins could not be read', error)
    const listed = await registry.list(principal, { realm }).catch(unlisted)
    const result = await revoke()
    for (const { login, until } of listed ?? []) if (login.id !== except) await registry.end(login, until - Date.now())
    return result
  }

  #write(keys: readonly string[], options: RevocationOptions): Promise<RevocationMark[]> {
    return Promise.all(
      keys.map(async (key) => [key, (await this.registry.revocations.revoke(key, options)).id] as const),
    )
  }
}
