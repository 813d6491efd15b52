import { types } from 'node:util'
import type { KnownAccount } from '../../authc/contracts.js'
import type { AuthorizationInfo } from '../../authz/contracts.js'
import { nearest, quote } from '../../support/text.js'
import { marksClosed } from '../sql/columns.js'

/** An application's account, checked. */
export interface CheckedAccount {
  readonly known: KnownAccount
  readonly isClosed: boolean
}

/** Each member, and how many letters of another name may differ for it to be taken as a misspelling. */
const ACCOUNT_MEMBERS = { principal: 2, id: 0, credentials: 2, email: 1, displayName: 2, attributes: 2, closed: 2 }
const GRANTS_MEMBERS = { roles: 1, permissions: 2 }

/** `source` is the function that gave it. No error quotes a value, which might be a hash. */
export function readAccount(answer: unknown, source: string): CheckedAccount | undefined {
  if (answer === undefined || answer === null) return undefined
  if (!isRecord(answer)) throw new TypeError(`${source}() must give one account, such as { principal }, or nothing`)
  refuseMisspellings(answer, ACCOUNT_MEMBERS, source)
  const wrong = (member: string, what: string) =>
    new TypeError(`${source}() gave an account whose ${quote(member)} is not ${what}`)
  const optional = <T>(member: string, isRight: (value: unknown) => value is T, what: string): T | undefined => {
    const value = answer[member] ?? undefined
    if (value === undefined || isRight(value)) return value
    throw wrong(member, what)
  }
  const principal = optional('principal', isKey, KEY)
  if (principal === undefined) throw new TypeError(`${source}() gave an account without a "principal"`)
  const credentials = optional('credentials', isTextOrBytes, 'text or bytes')
  const known = {
    principal: String(principal),
    id: optional('id', isKey, KEY)?.toString(),
    // A CHAR column pads these.
    email: optional('email', isText, 'text')?.trim() || undefined,
    displayName: optional('displayName', isText, 'text')?.trim() || undefined,
    attributes: optional('attributes', isRecord, 'an object'),
    credentials,
  }
  return { known, isClosed: Boolean(answer.closed) || (credentials !== undefined && marksClosed(credentials)) }
}

/** The lists themselves are checked where every realm's are. */
export function readGrants(answer: AuthorizationInfo | null | undefined): AuthorizationInfo | undefined {
  if (answer === undefined || answer === null) return undefined
  if (!isRecord(answer)) throw new TypeError('grants() must give { roles, permissions }, or nothing')
  refuseMisspellings(answer, GRANTS_MEMBERS, 'grants')
  return answer
}

/** Other members are let be, so that a row can be spread into the answer. But `close: true` must not leave it open. */
function refuseMisspellings(answer: object, members: Record<string, number>, source: string): void {
  const missing = Object.entries(members).filter(([member]) => !(member in answer))
  for (const name of Object.keys(answer)) {
    const [meant] = missing.find(([member, edits]) => nearest(name, [member], edits)) ?? []
    if (meant) throw new TypeError(`${source}() gave an object with ${quote(name)}. Did you mean ${quote(meant)}?`)
  }
}

const KEY = 'text that is not empty, or an exact whole number'

const isKey = (value: unknown): value is string | number | bigint =>
  (isText(value) && value !== '') || Number.isSafeInteger(value) || typeof value === 'bigint'
const isText = (value: unknown): value is string => typeof value === 'string'
const isTextOrBytes = (value: unknown): value is string | Uint8Array => isText(value) || types.isUint8Array(value)
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !(Symbol.iterator in value) && !types.isPromise(value)
