import {
  entryKey,
  type FactorAccount,
  type FactorsByName,
  type PluginSite,
  type PluginStore,
  quote,
  UnavailableError,
} from '../../plugin/index.js'
import { clear, missingFrom, takeBack } from './changes.js'
import { NameEntry } from './name-entry.js'
import { PasskeyOwners } from './passkeys/owners.js'
import { RealmCensus, renamingAdvice } from './realm-census.js'
import { type AccountFactors, isEnrolled } from './record.js'

/** An account whose own login changes its factors. */
export interface FactorOwner extends FactorAccount {
  readonly displayName: string
  /** Rejects once that login has ended. */
  confirm(): Promise<void>
}

type Edit<Result> = (factors: AccountFactors, entry: NameEntry) => Result

interface Written<Result> {
  readonly result: Result
  readonly changes: readonly { before: AccountFactors; after: AccountFactors }[]
  readonly entry: NameEntry
}

/** The built-in factors of every account, in the credential store. It announces what is added and removed. */
export class FactorBook implements FactorsByName {
  readonly owners: PasskeyOwners
  readonly #census: RealmCensus
  readonly #reading = new Map<string, Promise<string | undefined>>()

  constructor(
    readonly site: PluginSite,
    readonly store: PluginStore,
  ) {
    this.owners = new PasskeyOwners(store)
    this.#census = new RealmCensus(store, site)
  }

  /** What a new factor is marked with. */
  get application(): string {
    return this.site.accounts.space.origin.application
  }

  async read(account: FactorAccount): Promise<AccountFactors> {
    const entry = await this.entryOf(account.principal)
    const hasIds = entry.counting.some(({ id }) => id !== undefined)
    const factors = entry.askedOf(hasIds ? await this.site.accounts.withId(account) : account)
    if (!isEnrolled(factors)) this.#refuseStrays(entry, account.principal)
    return factors
  }

  /** A login asks every factor in one turn, and those share one read. */
  async entryOf(principal: string): Promise<NameEntry> {
    let reading = this.#reading.get(principal)
    if (!reading) {
      reading = this.store.get(entryKey('user', principal))
      this.#reading.set(principal, reading)
      queueMicrotask(() => this.#reading.delete(principal))
    }
    const entry = await NameEntry.read(await reading, this.site.accounts)
    await this.#census.warnOfStrays()
    return entry
  }

  /**
   * For a factor's use. `edit` changes its argument, and may run more than once. If it throws, nothing changes. Only a
   * result that proves the factor shows whose it is, and gives it the account's id.
   */
  async use<Result>(given: FactorAccount, edit: Edit<Result>, isProof = (_: Result) => true): Promise<Result> {
    const account = await this.site.accounts.withId(given)
    return this.#followUp(account, await this.#write(account, (entry) => [entry.askedOf(account)], edit, isProof))
  }

  /** As `use`, for what the owner adds or removes. What is added while their login ends is taken back. */
  async change<Result>(owner: FactorOwner, edit: Edit<Result>): Promise<Result> {
    const account = await this.site.accounts.withId(owner)
    const choose = (entry: NameEntry) => [entry.ownRecordOf(account)]
    await owner.confirm()
    const written = await this.#write(account, choose, edit)
    try {
      await owner.confirm()
    } catch (error) {
      for (const { before, after } of written.changes)
        await this.#write(account, choose, (present) => takeBack(present, before, after))
      throw error
    }
    return this.#followUp(account, written)
  }

  /** For the application's own call. Without an id, it is for every account that has had the name. */
  async remove({ realm, principal, id }: FactorAccount, edit: Edit<void>): Promise<void> {
    const isMeant = (record: AccountFactors) => record.realm === realm && (record.id ?? id) === (id ?? record.id)
    await this.#followUp({ principal }, await this.#write({ principal }, ({ own }) => own.filter(isMeant), edit))
  }

  /** Also what the name has in no realm, or in one that is gone, which nothing else can reach. */
  async removeAll(account: FactorAccount): Promise<void> {
    const { own } = await this.entryOf(account.principal)
    const unreachable = own
      .map(({ realm }) => realm)
      .filter((realm) => !this.site.securityManager.realms.some(({ name }) => name === realm))
    for (const realm of new Set([account.realm, ...unreachable])) await this.remove({ ...account, realm }, clear)
  }

  async isEnrolled({ realm, principal }: FactorAccount): Promise<boolean> {
    const entry = await this.entryOf(principal)
    if (entry.counting.some((record) => record.realm === realm && isEnrolled(record))) return true
    // The name's other accounts are asked for too, and one that is enrolled has the say.
    if (!entry.own.some((record) => this.site.accounts.knowsRealm(record.realm) && isEnrolled(record)))
      this.#refuseStrays(entry, principal)
    return false
  }

  forget({ realm, principal }: FactorAccount, isNew: boolean): Promise<void> {
    return this.remove({ realm, principal }, (factors, entry) => entry.forget(factors, isNew))
  }

  /** A realm that was renamed must not leave its users unenrolled. */
  #refuseStrays({ own }: NameEntry, principal: string): void {
    const stray = own.find((record) => isEnrolled(record) && !this.site.accounts.knowsRealm(record.realm))
    if (stray) throw new UnavailableError(`${quote(principal)} has second factors in ${renamingAdvice(stray.realm)}`)
  }

  #write<Result>(
    { principal, id }: Omit<FactorAccount, 'realm'>,
    choose: (entry: NameEntry) => AccountFactors[],
    edit: Edit<Result>,
    isProof = (_: Result) => true,
  ): Promise<Written<Result>> {
    return this.store.update(entryKey('user', principal), async (text) => {
      const entry = await NameEntry.read(text, this.site.accounts)
      let result: Result | undefined
      const changes = choose(entry).map((after) => {
        const before = structuredClone(after)
        result = edit(after, entry)
        if (isProof(result)) entry.giveId(after, id)
        // Recovery codes go with the last factor.
        if (isEnrolled(before) && !isEnrolled(after)) clear(after)
        return { before, after }
      })
      return { next: entry.textFor(principal), result: { result: result as Result, changes, entry } }
    })
  }

  /** The change has been made, so nothing here may fail it. */
  async #followUp<Result>(
    { principal }: { principal: string },
    { result, changes, entry }: Written<Result>,
  ): Promise<Result> {
    const { site } = this
    const isKept = (id: string) => entry.all.some(({ passkeys }) => passkeys.some((passkey) => passkey.id === id))
    for (const { before, after } of changes) {
      const { realm } = after
      const [removed, added] = [missingFrom(after, before), missingFrom(before, after)]
      for (const { id: _, ...factor } of removed) site.announce('factorRemoved', { principal, realm, ...factor })
      for (const { id: _, ...factor } of added) site.announce('factorAdded', { principal, realm, ...factor })
      const gone = removed.filter(({ kind, id }) => kind === 'passkey' && !isKept(id))
      const tidying = gone.map(({ id }) => this.owners.retire(id))
      if (isEnrolled(before) !== isEnrolled(after)) tidying.push(this.#census.count(realm, isEnrolled(after) ? 1 : -1))
      await Promise.all(tidying).catch((error) => site.log.failure('after a change of second factors', error))
    }
    return result
  }
}
