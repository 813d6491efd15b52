import { randomBytes } from 'node:crypto'
import type { RealmPrincipal } from '../support/principals.js'

/** The key of a user's revocation record, and the id that it held at login, if there was one. */
export type RevocationMark = readonly [key: string, id: string | null]

/** One proof of a password. A remember-me token, and every session made from it, carry the same one. */
export interface Login {
  readonly login: string
  readonly principals: readonly RealmPrincipal[]
  readonly marks: readonly RevocationMark[]
}

/** When something was last used, and until when that keeps it alive. */
export interface Lease {
  readonly at: number
  readonly until: number
}

/** What a session holds under `shiro`. */
export interface Identity extends Login, Lease {
  readonly v: 1
  /** Names this session's record of activity. */
  readonly id: string
  /** `header` is Basic or Bearer. */
  readonly via: 'login' | 'header' | 'remembered'
  /** The key of its remember-me token's record. */
  readonly token?: string | undefined
}

export interface TokenRecord extends Login, Lease {}

/** In hexadecimal digits: 112 bits. */
export const ID_LENGTH = 28

export const newId = () => randomBytes(ID_LENGTH / 2).toString('hex')

export function isLease(value: unknown): value is Lease {
  const { at, until } = (value ?? {}) as Partial<Lease>
  return typeof at === 'number' && typeof until === 'number'
}

export function isTokenRecord(value: unknown): value is TokenRecord {
  const { login, principals, marks } = (value ?? {}) as Partial<Login>
  return isLease(value) && typeof login === 'string' && arePairs(marks) && arePairs(principals)
}

export function isIdentity(value: unknown): value is Identity {
  return isTokenRecord(value) && (value as Identity).v === 1 && typeof (value as Identity).id === 'string'
}

function arePairs(value: unknown): boolean {
  if (!Array.isArray(value) || value.length === 0) return false
  return value.every(
    (pair) => Array.isArray(pair) && typeof pair[0] === 'string' && (typeof pair[1] === 'string' || pair[1] === null),
  )
}

/** A timeout that was shortened counts at once; one that was lengthened revives nothing. */
export function endOf({ at, until }: Lease, lifeMillis: number): number {
  return Math.min(until, at + lifeMillis)
}

/** Each application that shares a session keeps its identity under one of these keys. */
export function isSlot(name: string): boolean {
  return name === 'shiro' || name.startsWith('shiro:')
}
