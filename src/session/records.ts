import { hash, randomBytes } from 'node:crypto'
import { type Awaitable, allOf, andThen } from '../support/awaitable.js'
import { foldName } from '../support/fold-name.js'
import {
  endOf,
  ID_LENGTH,
  isLease,
  isTokenRecord,
  type Lease,
  type Login,
  newId,
  type RevocationMark,
  type TokenRecord,
} from './identity.js'
import { DAY_MILLIS, LONGEST_LIFE_MILLIS } from './settings.js'
import { expiryCookie, RECORD_PREFIX, type TimedStore } from './store.js'

type Fields = Readonly<Record<string, unknown>>

const TOKEN_FORM = /^[\w-]{43}$/
/** For clocks that differ between processes, and requests that were under way. */
const MARGIN_MILLIS = 60 * 60_000

// Hexadecimal, because some stores' keys ignore case and others become file names. At most 36 characters, because
// some SQL stores hold no more.
const keyFor = (kind: 'ended' | 'seen' | 'revoked' | 'token', id: string) =>
  `${RECORD_PREFIX}${kind[0]}-${id.slice(0, ID_LENGTH)}`
const keyOf = (kind: 'revoked' | 'token', text: string) => keyFor(kind, hash('sha256', text))

/** `exact` is for a realm in which no two spellings name one account. */
export const revocationKey = (principal: string, exact: boolean) =>
  keyOf('revoked', exact ? `exact:${principal}` : `folded:${foldName(principal)}`)

/** Nothing, for a cookie that we cannot have made. */
export const tokenKey = (token: string, scope: string) =>
  TOKEN_FORM.test(token) ? keyOf('token', `${scope}:${token}`) : undefined

/**
 * What is kept in the session store beside the sessions. A slow request can write an old session back at any time,
 * so whatever ends or prolongs one is recorded outside it. Only `get`, `set` and `destroy` are used.
 */
export class Records {
  constructor(readonly store: TimedStore) {}

  /** Whether a logout or a revocation has ended `login`. */
  hasEnded({ login, marks }: Login): Awaitable<boolean> {
    const reading = [this.#read(keyFor('ended', login)), ...marks.map(([key]) => this.#read(key))]
    return andThen(allOf(reading), (found) => {
      if (found[0]) return true
      return marks.some(([, id], at) => found[at + 1] !== undefined && found[at + 1]?.id !== id)
    })
  }

  /** `lifeMillis` is the longest that one of its sessions can still be valid. */
  end({ login }: Login, lifeMillis: number): Awaitable<unknown> {
    return this.#write(keyFor('ended', login), {}, Date.now() + lifeMillis + MARGIN_MILLIS)
  }

  /** Ends every login that has not seen this record's id, so no clock decides which came first. */
  async revoke(principal: string): Promise<void> {
    const at = Date.now()
    const write = (exact: boolean) =>
      this.#write(revocationKey(principal, exact), { id: newId(), at }, at + LONGEST_LIFE_MILLIS + DAY_MILLIS)
    await Promise.all([write(true), write(false)])
  }

  /** The marks for a new login, and when the latest of those revocations was made. */
  async marksFor(keys: readonly string[]): Promise<{ marks: RevocationMark[]; revokedAt: number }> {
    const found = await allOf(keys.map((key) => this.#read(key)))
    return {
      marks: keys.map((key, at) => [key, (found[at]?.id as string | undefined) ?? null]),
      revokedAt: Math.max(0, ...found.map((record) => Number(record?.at ?? 0))),
    }
  }

  lastActivity(id: string): Awaitable<Lease | undefined> {
    return andThen(this.#read(keyFor('seen', id)), (record) => (isLease(record) ? record : undefined))
  }

  noteActivity(id: string, lease: Lease): Awaitable<unknown> {
    return this.#write(keyFor('seen', id), { ...lease }, lease.until)
  }

  /** The token is for the cookie. Only its hash, in `key`, reaches the store. */
  async issueToken(login: Login, scope: string, lifeMillis: number): Promise<{ token: string; key: string }> {
    const token = randomBytes(32).toString('base64url')
    const key = tokenKey(token, scope) as string
    const at = Date.now()
    await this.#write(key, { ...login, at, until: at + lifeMillis }, at + lifeMillis)
    return { token, key }
  }

  readToken(key: string, lifeMillis: number): Awaitable<TokenRecord | undefined> {
    return andThen(this.#read(key), (record) =>
      record?.v === 1 && isTokenRecord(record) && endOf(record, lifeMillis) > Date.now() ? record : undefined,
    )
  }

  #read(key: string): Awaitable<Fields | undefined> {
    return andThen(this.store.get(key), (entry) => entry?.shiroRecord as Fields | undefined)
  }

  #write(key: string, fields: Fields, until: number): Awaitable<unknown> {
    return this.store.set(key, { cookie: expiryCookie(until), shiroRecord: { v: 1, ...fields } })
  }
}
