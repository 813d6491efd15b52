import { isLease, type Lease } from '../session/lease.js'
import { Memo } from '../support/memo.js'
import type { RealmPrincipal } from '../support/principals.js'
import type { Login, LoginSummary, RevocationMark } from './login.js'

/** `header` is Basic or Bearer. */
export type Via = 'login' | 'header' | 'remembered'

/** What a session holds in its slot. `at` is when the session began. */
export interface SessionLogin extends Lease {
  readonly v: 2 | 3
  /** Names this session's record of activity. */
  readonly id: string
  readonly via: Via
  readonly login: Login
}

export interface TokenRecord extends Lease {
  readonly v: 2
  readonly login: Login
}

/** As version 1 wrote both. */
interface FirstFormat extends Lease {
  readonly v: 1
  readonly login: string
  readonly principals: readonly RealmPrincipal[]
  readonly marks: readonly RevocationMark[]
  readonly id?: string
  readonly via?: Via
  readonly token?: string
}

/** A login with a limit is version 3, so that an earlier release does not take it for one without. */
export const versionFor = ({ limits }: Login) => (limits ? 3 : 2)

export const isPresentVersion = (v: unknown) => v === 2 || v === 3

/** A session's login is stored as text, which express-session copies and hashes far faster than an object. */
export const sessionLoginText = (held: SessionLogin): string => JSON.stringify(held)

/** By the text, which is read from the store every time. Parsing it anew would add about a tenth to a request. */
const parsed = new Memo<SessionLogin>(2 ** 21)

/** Requests share what it gives, so none may change it. */
export function readSessionLogin(value: unknown): SessionLogin | undefined {
  if (typeof value !== 'string') return fromObject(value)
  const known = parsed.get(value)
  if (known) return known
  const object = parseIfValid(value)
  const held = isPresentFormat(object) ? fromObject(object) : undefined
  return held && parsed.keep(value, held)
}

function parseIfValid(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

function fromObject(value: unknown): SessionLogin | undefined {
  if (isPresentFormat(value))
    return typeof (value as SessionLogin).id === 'string' ? (value as SessionLogin) : undefined
  if (!isFirstFormat(value) || typeof value.id !== 'string') return undefined
  const { id, via = 'login', at, until, token } = value
  return { v: 2, id, via, at, until, login: upgraded(value, token) }
}

export function readTokenRecord(value: unknown, key: string): TokenRecord | undefined {
  if (isPresentFormat(value)) return value
  if (!isFirstFormat(value)) return undefined
  return { v: 2, at: value.at, until: value.until, login: upgraded(value, key) }
}

export function isLoginSummary(value: unknown): value is LoginSummary {
  const { id, principals, marks, at, factors } = (value ?? {}) as Partial<LoginSummary>
  const isWhole = typeof id === 'string' && typeof at === 'number' && Array.isArray(factors)
  return isWhole && arePairs(principals) && arePairs(marks)
}

function upgraded(old: FirstFormat, token: string | undefined): Login {
  const { login: id, principals, marks, at, via } = old
  const factors = via === 'login' ? [{ kind: 'password', at }] : []
  return { id, principals, marks, at, factors, token, way: via === 'header' ? 'header' : 'form' }
}

function isPresentFormat(value: unknown): value is TokenRecord {
  return isLease(value) && isPresentVersion((value as TokenRecord).v) && isLoginSummary((value as TokenRecord).login)
}

function isFirstFormat(value: unknown): value is FirstFormat {
  const { v, login, principals, marks } = (value ?? {}) as Partial<FirstFormat>
  return v === 1 && isLease(value) && typeof login === 'string' && arePairs(marks) && arePairs(principals)
}

function arePairs(value: unknown): boolean {
  if (!Array.isArray(value) || value.length === 0) return false
  return value.every(
    (pair) => Array.isArray(pair) && typeof pair[0] === 'string' && (typeof pair[1] === 'string' || pair[1] === null),
  )
}
