import { entryOf, type FactorAccount, type IsOurs, type PluginSite } from '../../plugin/index.js'
import { disownersOf, originOf, originsIn, withAdopted } from './adoption.js'
import { clear } from './changes.js'
import { type AccountFactors, factorsIn, isEnrolled, noFactors, readAccounts } from './record.js'

/** The records of every account that has had one name, in every realm and application, as this application sees them. */
export class NameEntry {
  private constructor(
    readonly all: AccountFactors[],
    private readonly accounts: PluginSite['accounts'],
    private readonly isOurs: IsOurs,
  ) {}

  static async read(text: string | undefined, accounts: PluginSite['accounts']): Promise<NameEntry> {
    const { space } = accounts
    const stored = readAccounts(text)
    const isOurs = await space.ownership(stored.flatMap((record) => [...originsIn(record), ...disownersOf(record)]))
    return new NameEntry(space.name === undefined ? stored : withAdopted(stored, space.name, isOurs), accounts, isOurs)
  }

  /** Those that this application may change. */
  get own(): AccountFactors[] {
    return this.#present.filter(({ space }) => space === this.accounts.space.name)
  }

  /** Without a space, another application's people may be ours, so their factors are asked for too. */
  get counting(): AccountFactors[] {
    return this.accounts.space.name === undefined ? this.#present : this.own
  }

  get #present(): AccountFactors[] {
    return this.all.filter((record) => !disownersOf(record).some(this.isOurs))
  }

  /** Whether a factor of this record was enrolled by an application that is known to have the same people. */
  isOwnFactor(record: AccountFactors, { by }: { by?: string | undefined }): boolean {
    return !(by === undefined && record.disownedBy) && this.isOurs(originOf(record, by))
  }

  /**
   * Removes from an own record what this application has enrolled. A sign-up is a stranger's doing, so for a new account
   * an unmarked factor, which may be another application's, only stops counting here.
   */
  forget(record: AccountFactors, isNew: boolean): void {
    const isOurs = (application: string) => this.isOurs({ application })
    if (record.space !== undefined) {
      this.#remove(record, () => true)
      // What a space has adopted still stands where it came from.
      const originals = this.all.filter(({ realm, space }) => space === undefined && realm === record.realm)
      for (const original of originals) this.#remove(original, (by) => by !== undefined && isOurs(by))
      return
    }
    this.#remove(record, (by) => (by === undefined ? !isNew : isOurs(by)))
    if (factorsIn(record).some(({ by }) => by === undefined))
      record.disownedBy = [...(record.disownedBy ?? []), this.accounts.space.origin.application]
  }

  #remove(record: AccountFactors, isMeant: (by: string | undefined) => boolean): void {
    if (record.totp && isMeant(record.totp.by)) record.totp = undefined
    record.passkeys = record.passkeys.filter(({ by }) => !isMeant(by))
    if (isMeant(record.recoveryBy)) record.recovery = []
    if (!isEnrolled(record)) clear(record)
  }

  /** The record that a change of the account's factors goes to. It is added if there is none. */
  ownRecordOf(account: FactorAccount): AccountFactors {
    const record = this.#among(this.own, account)
    if (record) return record
    const added = { ...noFactors(account.realm), space: this.accounts.space.name }
    this.all.push(added)
    return added
  }

  /** The record whose factors the account is asked for. */
  askedOf(account: FactorAccount): AccountFactors {
    const own = this.ownRecordOf(account)
    const record = isEnrolled(own) ? own : (this.#among(this.counting.filter(isEnrolled), account) ?? own)
    if (!originsIn(record).every(this.isOurs)) this.accounts.space.warnOfOtherApplication('a second factor')
    return record
  }

  /** Another application's ids may be those of another table. */
  giveId(record: AccountFactors, id: string | undefined): void {
    if (originsIn(record).every(this.isOurs)) record.id ??= id
  }

  /** A handle alone awaits its first passkey. Earlier releases read the first record of a realm, which has no space. */
  textFor(principal: string): string | undefined {
    const order = ({ realm, space = '' }: AccountFactors) => JSON.stringify([space === '' ? 0 : 1, realm, space])
    const accounts = this.all
      .filter((record) => isEnrolled(record) || record.handle !== undefined || record.adopted !== undefined)
      .sort((a, b) => Number(order(a) > order(b)) - Number(order(a) < order(b)))
    return accounts.length > 0 ? entryOf({ principal, accounts }) : undefined
  }

  #among(records: readonly AccountFactors[], account: FactorAccount): AccountFactors | undefined {
    const inRealm = records.filter(({ realm }) => realm === account.realm)
    const isAnothers = (record: AccountFactors) => isEnrolled(record) && !originsIn(record).some(this.isOurs)
    const mayBeIts = (record: AccountFactors) =>
      (account.id === undefined && isAnothers(record)) ||
      (isEnrolled(record) ? this.accounts.owns(account, record.id, 'a second factor') : record.id === undefined)
    const matching = inRealm.filter(({ id }) => id !== undefined && id === account.id)
    return (
      matching.find(isEnrolled) ?? inRealm.filter(isEnrolled).find(mayBeIts) ?? matching[0] ?? inRealm.find(mayBeIts)
    )
  }
}
