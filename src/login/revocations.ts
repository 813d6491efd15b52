import { LRUCache } from 'lru-cache'
import { keyFor, newId } from '../session/record-keys.js'
import type { RecordFields, Records } from '../session/records.js'
import { DAY_MILLIS, LONGEST_LIFE_MILLIS } from '../session/settings.js'
import type { SessionStore } from '../session/store.js'
import { storeOutage } from '../session/timed-store.js'
import { type Awaitable, allOf, andThen } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import type { Endable, RevocationMark } from './login.js'
import type { RevocationKeys } from './revocation-keys.js'

/** It ends every login that has not seen its id, so no clock decides which came first. */
interface Revocation {
  readonly id: string
  readonly at: number
  /** The one login that it spares, and the mark that this login must have had to be alive until then. */
  readonly spares?: readonly [login: string, mark: string | null]
  /** It was made before a change of the account, which may be under way until then. Another follows the change. */
  readonly changingUntil?: number | undefined
}

export interface RevocationOptions {
  /** A login's id. It stays alive only if it is now. */
  readonly spared?: string | undefined
  readonly isBeforeChange?: boolean
}

/** The last `revokeAll`, as this process last read it. */
interface KnownEpoch {
  readonly readAt: number
  readonly last: Revocation | undefined
}

/** A point in time, which this process can also order exactly against its own revocations. */
export interface Moment {
  readonly at: number
  readonly revocationsMade?: number
}

/** The revocation records of a user as they were when a login began. Only a later revocation ends that login. */
export interface RevocationSnapshot {
  readonly marks: RevocationMark[]
  readonly epoch: string | undefined
  readonly revocations: readonly Revocation[]
}

/** For clocks that differ between processes, and requests that were under way. */
const MARGIN_MILLIS = 60 * 60_000
/** `revokeAll` is read this often, and not by every request. */
const EPOCH_MILLIS = 4000

let revocationsMade = 0
const numberOf = new LRUCache<string, number>({ maxSize: 1000, sizeCalculation: () => 1 })
/** By store, which several middlewares of one process may share. */
const epochsOf = new WeakMap<SessionStore, Map<string, KnownEpoch>>()

export const momentNow = (): Moment => ({ at: Date.now(), revocationsMade })

/** Whether one of the revocations came after `moment`. */
export function revokedSince({ revocations }: Pick<RevocationSnapshot, 'revocations'>, moment: Moment): boolean {
  return revocations.some(({ id, at }) => {
    if (moment.revocationsMade === undefined) return at >= moment.at
    const number = numberOf.get(id)
    return number === undefined ? at > moment.at : number > moment.revocationsMade
  })
}

export const isDuringChange = ({ revocations }: RevocationSnapshot) =>
  revocations.some(({ changingUntil = 0 }) => changingUntil > Date.now())

const asRevocation = (record: RecordFields | undefined) => record as Revocation | undefined

/** `found` has the record of each mark, and then that of the login's logout. */
function isEndedBy(
  id: string,
  marks: readonly RevocationMark[],
  found: readonly (RecordFields | undefined)[],
): boolean {
  if (found[marks.length]) return true
  return marks.some(([, mark], at) => {
    const revocation = asRevocation(found[at])
    if (!revocation || revocation.id === mark) return false
    return revocation.spares?.[0] !== id || revocation.spares[1] !== mark
  })
}

/** The records of logouts and revocations. */
export class Revocations {
  readonly #epochKey: string
  readonly #epochs: Map<string, KnownEpoch>

  constructor(
    private readonly records: Records,
    private readonly keys: RevocationKeys,
    private readonly log: Log,
  ) {
    const { store } = records.store
    this.#epochKey = keys.ofEverybody
    this.#epochs = epochsOf.get(store) ?? new Map()
    epochsOf.set(store, this.#epochs)
  }

  /** Reads the store every time. Only the last `revokeAll` is remembered, for `EPOCH_MILLIS`. */
  hasEnded(login: Endable): Awaitable<boolean> {
    const { id, epoch } = login
    const known = this.#knownEpoch()
    const reading = this.#readMarks(id, this.#marksOf(login))
    // A login with another epoch may be newer than what we know, so only a fresh read ends one.
    if (known && known.last?.id === epoch) return reading
    const outdated = andThen(this.#readEpoch(), (last) => last !== undefined && last.id !== epoch)
    return andThen(allOf([reading, outdated]), (answers) => answers.includes(true))
  }

  /** As `hasEnded`, for a login that may be another application's, whose epoch and keys are not ours. */
  async isOver({
    id,
    marks,
    expiresAt = Number.POSITIVE_INFINITY,
  }: Endable & { expiresAt?: number | undefined }): Promise<boolean> {
    return expiresAt <= Date.now() || this.#readMarks(id, marks)
  }

  /** `lifeMillis` is the longest that one of its sessions can still be valid. */
  async end(loginId: string, lifeMillis: number): Promise<void> {
    await this.records.write(keyFor('ended', loginId), {}, Date.now() + lifeMillis + MARGIN_MILLIS)
  }

  /** For a new login. */
  async snapshot(keys: readonly string[]): Promise<RevocationSnapshot> {
    const [last, ...found] = await Promise.all([this.#readEpoch(), ...keys.map((key) => this.#read(key))])
    return {
      marks: keys.map((key, at) => [key, found[at]?.id ?? null]),
      epoch: last?.id,
      revocations: [last, ...found].filter((revocation) => revocation !== undefined),
    }
  }

  /** For a token that comes with every request. */
  latest(keys: readonly string[]): Awaitable<Pick<RevocationSnapshot, 'revocations'>> {
    const known = this.#knownEpoch()
    const reading = allOf<unknown>([known ? known.last : this.#readEpoch(), this.records.readAll(keys)])
    return andThen(reading, ([last, found]) => ({
      revocations: [last, ...(found as unknown[])].filter((revocation) => revocation !== undefined) as Revocation[],
    }))
  }

  async revoke(key: string, { spared, isBeforeChange }: RevocationOptions = {}): Promise<Revocation> {
    const before = spared === undefined ? undefined : await this.#read(key)
    const mark = before?.spares?.[0] === spared ? before?.spares?.[1] : before?.id
    const spares = spared === undefined ? undefined : ([spared, mark ?? null] as const)
    const at = Date.now()
    const revocation = { id: newId(), at, spares, changingUntil: isBeforeChange ? at + MARGIN_MILLIS : undefined }
    numberOf.set(revocation.id, ++revocationsMade)
    await this.records.write(key, revocation, revocation.at + LONGEST_LIFE_MILLIS + DAY_MILLIS)
    if (!(await this.#read(key))) throw storeOutage(new Error('it did not keep the record of a revocation'))
    return revocation
  }

  async revokeAll(): Promise<void> {
    const last = await this.revoke(this.#epochKey)
    this.#epochs.set(this.#epochKey, { readAt: Date.now(), last })
  }

  /** A login from an earlier release, or from before the space was set, lacks some marks. Any such revocation ends it. */
  #marksOf({ principals, marks, space, runAs }: Endable): readonly RevocationMark[] {
    const all = runAs ? [...marks, ...runAs.marks] : marks
    if (space === (this.keys.space ?? '')) return all
    const keys = this.keys.ofUser([...principals, ...(runAs?.principals ?? [])])
    return [...all, ...keys.filter((key) => !all.some(([one]) => one === key)).map((key) => [key, null] as const)]
  }

  #readMarks(id: string, marks: readonly RevocationMark[]): Awaitable<boolean> {
    const keys = marks.map(([key]) => key)
    keys.push(keyFor('ended', id))
    return andThen(this.records.readAll(keys), (found) => isEndedBy(id, marks, found))
  }

  #read(key: string): Awaitable<Revocation | undefined> {
    return andThen(this.records.read(key), asRevocation)
  }

  #knownEpoch(): KnownEpoch | undefined {
    const known = this.#epochs.get(this.#epochKey)
    return known && Math.abs(Date.now() - known.readAt) < EPOCH_MILLIS ? known : undefined
  }

  #readEpoch(): Awaitable<Revocation | undefined> {
    const [readAt, before] = [Date.now(), this.#epochs.get(this.#epochKey)]
    const { unspaced } = this.keys
    const reading = andThen(this.#read(this.#epochKey), (own) => own ?? (unspaced && this.#read(unspaced.ofEverybody)))
    return andThen(reading, (last) => {
      // A slow read must not undo what a `revokeAll` has noted since.
      if (this.#epochs.get(this.#epochKey) !== before) return last
      this.#epochs.set(this.#epochKey, { readAt, last })
      // The event fired only where it was called, which may have been a script with no log.
      if (before && last && last.id !== before.last?.id && !numberOf.has(last.id))
        this.log.warn(`shiro: revokeAll() in another process ended every login at ${new Date(last.at).toJSON()}`)
      return last
    })
  }
}
