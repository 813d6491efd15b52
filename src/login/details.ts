import type { LoginDetails, LoginGrants, LoginLimit, ProvedFactor } from '../authc/contracts.js'
import { FilledPermission } from '../authz/permission-template.js'
import { splitPermission } from '../authz/wildcard-permission.js'
import { isRecord } from '../support/json.js'
import { didYouMean, quote } from '../support/text.js'
import { type StoredGrants, type StoredLimit, type StoredPermission, storedPermission } from './stored-grants.js'

const MOST_JSON_CHARACTERS = 32 * 1024
const MOST_GRANTS = 10_000
const MOST_OTHERS = 16
const NAMES = [
  'attributes',
  'grants',
  'limitTo',
  'expiresAt',
  'issuedAt',
  'stateless',
  'factors',
  'realmData',
  'endedBy',
]

export interface CheckedDetails extends Omit<LoginDetails, 'grants' | 'limitTo'> {
  readonly grants?: StoredGrants | undefined
  readonly limitTo?: StoredLimit | undefined
}

/** A frozen answer comes with each request that bears the same token. Checking it again would add about a tenth. */
const copies = new WeakMap<object, CheckedDetails>()

/** Our own copy, as a store would give it back. Throws TypeError, because a misspelt `expiresAt` must not pass. */
export function readDetails(given: LoginDetails): CheckedDetails {
  const known = copies.get(given)
  if (known) return known
  checkNames(given, NAMES, 'loginDetails')
  const { attributes, grants, limitTo, expiresAt, issuedAt, stateless, factors, realmData, endedBy } = given
  need(attributes == null || isRecord(attributes), 'attributes is an object')
  need(stateless == null || typeof stateless === 'boolean', 'stateless is true or false')
  const details: CheckedDetails = {
    attributes: jsonCopy(attributes, 'attributes'),
    grants: grants == null ? undefined : readGrants(grants),
    // Only a limit that is left out is none: `null` may be a row that was not found.
    limitTo: limitTo === undefined ? undefined : readLimit(limitTo),
    expiresAt: timeOf(expiresAt, 'expiresAt'),
    issuedAt: timeOf(issuedAt, 'issuedAt'),
    stateless: stateless ?? undefined,
    factors: factors == null ? undefined : listOf(factors, 'factors', MOST_OTHERS).map(readFactor),
    realmData: jsonCopy(realmData, 'realmData'),
    endedBy: textsOf(endedBy, 'endedBy', MOST_OTHERS),
  }
  if (Object.isFrozen(given)) copies.set(given, details)
  return details
}

/** Freezes JSON, all the way down. */
export function frozen<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value
  for (const part of Object.values(value)) frozen(part)
  return Object.freeze(value)
}

function need(holds: boolean, rule: string): void {
  if (!holds) throw new TypeError(rule)
}

function checkNames(given: object, known: readonly string[], what: string): void {
  need(isRecord(given), `${what} is an object`)
  const unknown = Object.keys(given).find((name) => !known.includes(name))
  if (unknown !== undefined) throw new TypeError(`${what} has no ${quote(unknown)}.${didYouMean(unknown, known)}`)
}

function readGrants(grants: LoginGrants): StoredGrants {
  checkNames(grants, ['roles', 'permissions', 'scopes'], 'grants')
  return {
    roles: textsOf(grants.roles, 'grants.roles', MOST_GRANTS),
    permissions: permissionsOf(grants.permissions, 'grants.permissions'),
    scopes: textsOf(grants.scopes, 'grants.scopes', MOST_GRANTS),
  }
}

function readLimit(limit: LoginLimit): StoredLimit {
  checkNames(limit, ['permissions', 'roles', 'membership'], 'limitTo')
  const { membership } = limit
  const isMembership = typeof membership === 'string' && membership.length <= 1024 && /^[^:]+:./s.test(membership)
  need(membership === undefined || isMembership, 'limitTo.membership is like "org:acme"')
  const permissions = permissionsOf(limit.permissions, 'limitTo.permissions')
  for (const one of permissions ?? []) if (typeof one === 'string') splitPermission(one)
  return { permissions, roles: textsOf(limit.roles, 'limitTo.roles', MOST_GRANTS), membership }
}

function permissionsOf(values: LoginGrants['permissions'], name: string): StoredPermission[] | undefined {
  if (values == null) return undefined
  return listOf(values, name, MOST_GRANTS).flatMap((value) => {
    if (typeof value === 'string' || value instanceof FilledPermission) return storedPermission(value)
    throw new TypeError(`${name} holds only text, and what the tag permission gives`)
  })
}

function readFactor(factor: ProvedFactor): ProvedFactor {
  need(typeof factor?.kind === 'string' && Number.isFinite(factor.at), 'a factor is { kind, at }')
  // A clock that is ahead must not keep a proof recent.
  return { kind: factor.kind.slice(0, 64), at: Math.min(factor.at, Date.now()) }
}

function timeOf(value: number | undefined, name: string): number | undefined {
  need(value == null || Number.isFinite(value), `${name} is a number of milliseconds since 1970`)
  return value ?? undefined
}

function listOf<Item>(values: readonly Item[], name: string, most: number): Item[] {
  need(Array.isArray(values) && values.length <= most, `${name} is a list of at most ${most}`)
  return [...values]
}

function textsOf(values: readonly string[] | undefined, name: string, most: number): string[] | undefined {
  if (values == null) return undefined
  const texts = listOf(values, name, most)
  need(
    texts.every((text) => typeof text === 'string'),
    `${name} holds only text`,
  )
  return texts
}

function jsonCopy<Value>(value: Value | undefined, name: string): Value | undefined {
  if (value == null) return undefined
  const json = JSON.stringify(value)
  need(json?.length <= MOST_JSON_CHARACTERS, `${name} is JSON of at most ${MOST_JSON_CHARACTERS} characters`)
  return JSON.parse(json)
}
