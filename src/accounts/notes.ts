import type { Realm } from '../realms/authorizing-realm.js'
import { foldName } from '../support/fold-name.js'
import * as hooks from '../support/realm-hooks.js'
import { type AccountRef, hasSameName, refOf } from './account.js'
import type { AccountLookup } from './lookup.js'
import type { AccountSpace, Origin } from './space.js'
import type { CredentialStore } from './store/credential-store.js'
import { entryKey, entryOf, readEntry } from './store/entries.js'
import { updateEntry } from './store/update-entry.js'

/** Whether a local account had the name when a token first came with it. */
export type TokenUse = 'token of a local account' | 'token of another'

/** One thing that we know of an account, and its realm does not. */
interface Note extends AccountRef {
  /** `twin`: another realm has accepted its password. The last two: a token without a prefix has had the name. */
  readonly kind: 'closed' | 'twin' | TokenUse
  readonly twin?: AccountRef
  readonly by: Origin
}

export interface AccountState {
  readonly isClosed: boolean
  /** The same person's accounts in other realms. */
  readonly twins: readonly AccountRef[]
  readonly tokenUse: TokenUse | undefined
}

export const NOTHING_NOTED: AccountState = { isClosed: false, twins: [], tokenUse: undefined }

/** One entry has all realms and all spellings of a name, so no setting of a realm can hide a closing. */
const keyOf = (principal: string) => entryKey('account:notes', foldName(principal))

function notesIn(text: string | undefined): Note[] {
  const isWhole = (note: Note) => [note.kind, note.realm, note.principal, note.by?.application].every(isText)
  return text === undefined
    ? []
    : readEntry<{ notes: Note[] }>(text, ({ notes }) => notes?.every(isWhole) === true).notes
}

const isText = (value: unknown) => typeof value === 'string'

/** Whether every way in gives the stored name, so that another spelling is another account. */
const tellsSpellingsApart = (realm: Realm | undefined) =>
  realm?.exactNames === true || realm?.[hooks.isDirectory] || (realm?.givesStoredName && realm[hooks.lookUpAccount])

/** Closings, and what else is kept by an account's name, in the credential store. */
export class AccountNotes {
  constructor(
    private readonly store: CredentialStore,
    private readonly space: AccountSpace,
    private readonly lookup: AccountLookup,
  ) {}

  async stateOf(account: AccountRef): Promise<AccountState> {
    const { counting, own } = await this.#read(await this.store.get(keyOf(account.principal)))
    const closings = counting.filter((note) => this.#closes(note, account))
    if (closings.some((note) => !own.includes(note))) this.space.warnOfOtherApplication('a closing')
    const isOfThisId = ({ id }: Note) => id === undefined || account.id === undefined || id === account.id
    return {
      isClosed: closings.length > 0,
      twins: counting.flatMap((note) => (note.twin && hasSameName(note, account) && isOfThisId(note) ? note.twin : [])),
      tokenUse: own.flatMap(({ kind, principal }) =>
        kind !== 'closed' && kind !== 'twin' && principal === account.principal ? kind : [],
      )[0],
    }
  }

  /** Whether any realm's account of this name is closed, in any spelling. */
  async isNameClosed(principal: string): Promise<boolean> {
    const { counting } = await this.#read(await this.store.get(keyOf(principal)))
    return counting.some((note) => this.#closes(note, { realm: note.realm, principal }))
  }

  /** The realms in which this application has closed the name. */
  async closedIn(principal: string): Promise<string[]> {
    const { own } = await this.#read(await this.store.get(keyOf(principal)))
    const closings = own.filter((note) => this.#closes(note, { realm: note.realm, principal }))
    return [...new Set(closings.map(({ realm }) => realm))]
  }

  /** It holds by name, and so has no id. */
  close({ realm, principal }: AccountRef): Promise<void> {
    return this.#add({ kind: 'closed', realm, principal })
  }

  async open(account: AccountRef): Promise<void> {
    await this.#remove(account, (note) => note.realm === account.realm && this.#closes(note, account))
  }

  noteTwin(account: AccountRef, twin: AccountRef): Promise<void> {
    return this.#add({ kind: 'twin', ...refOf(account), twin: refOf(twin) })
  }

  noteToken({ realm, principal }: AccountRef, kind: TokenUse): Promise<void> {
    return this.#add({ kind, realm, principal })
  }

  /** All but its closing. */
  async forget(account: AccountRef): Promise<void> {
    const isIts = (note: Note) => note.kind !== 'closed' && hasSameName(note, account)
    for (const { twin } of await this.#remove(account, isIts)) {
      if (twin) await this.#remove(twin, (note) => note.twin !== undefined && hasSameName(note.twin, account))
    }
  }

  #closes(note: Note, { realm: name, principal }: AccountRef): boolean {
    const realm = this.lookup.findRealm(name)
    // A token without a prefix bears a local user's name.
    const isItsRealm = note.realm === name || realm?.[hooks.namePrefix] === ''
    return note.kind === 'closed' && isItsRealm && (note.principal === principal || !tellsSpellingsApart(realm))
  }

  /** Every note only ever refuses, so without a space those of other applications count too. */
  async #read(text: string | undefined): Promise<Record<'all' | 'own' | 'counting', Note[]>> {
    const all = notesIn(text)
    const isOurs = await this.space.ownership(all.map(({ by }) => by))
    const own = all.filter(({ by }) => isOurs(by))
    return { all, own, counting: this.space.name === undefined ? all : own }
  }

  #add(said: Omit<Note, 'by'>): Promise<void> {
    const note = { ...said, by: this.space.origin }
    return updateEntry(this.store, keyOf(note.principal), (text) => {
      const all = notesIn(text)
      const isKnown = all.some((other) => JSON.stringify(other) === JSON.stringify(note))
      return { next: isKnown ? text : entryOf({ notes: [...all, note] }), result: undefined }
    })
  }

  /** Gives what it has removed, which is never another application's. */
  #remove({ principal }: AccountRef, concerns: (note: Note) => boolean): Promise<Note[]> {
    return updateEntry(this.store, keyOf(principal), async (text) => {
      const { all, own } = await this.#read(text)
      const removed = own.filter(concerns)
      const notes = all.filter((note) => !removed.includes(note))
      return { next: notes.length > 0 ? entryOf({ notes }) : undefined, result: removed }
    })
  }
}
