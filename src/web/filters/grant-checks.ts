import type { Permission } from '../../authz/contracts.js'
import type { Grants, Required } from '../../authz/grants.js'
import { fillParameters, type Parameters, permissionTemplate } from '../../authz/permission-template.js'
import { UnauthorizedError } from '../../errors.js'
import { printable, quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { type Check, denied, type Pages, refusal } from '../verdict.js'

type Mode = 'all' | 'any'
type PagesOf = (exchange: Exchange) => Pages

/** Who a check is about. */
export interface Grantee {
  readonly principal: string | undefined
  readonly grants: Grants
}

/** What a check asks of a user, so that `shiro diff` can judge it for many without a request for each. */
export interface DeclaredDemand {
  readonly noun: 'role' | 'permission' | 'user'
  readonly mode: Mode
  /** As they were written, with their `{parameters}`. */
  readonly names: readonly string[]
  admits(grantee: Grantee, parameters: Parameters): boolean
}

export function demandOf(check: Check): DeclaredDemand | undefined {
  return check.demand
}

/** Declares that a check admits exactly the logins that have all of these, such as `a second factor`, for `shiro diff`. */
export function needingOfLogin(check: Check, ...what: string[]): Check {
  check.needs = what
  return check
}

export function needsOf(check: Check): readonly string[] | undefined {
  return check.needs
}

interface Demand<Value> {
  readonly noun: DeclaredDemand['noun']
  readonly given: readonly unknown[]
  readonly wanted: readonly ((parameters: Parameters) => Value | undefined)[]
  holds(grantee: Grantee, value: Value): boolean
  explain(exchange: Exchange, value: Value): string
}

/** Only a name with a `{parameter}` has to be filled in for each request. */
const nameTemplate = (name: string) =>
  name.includes('{') ? (values: Parameters) => fillParameters(name, values) : () => name

export function rolesCheck(roles: readonly string[], mode: Mode, pagesOf: PagesOf): Check {
  return demandCheck(mode, pagesOf, {
    noun: 'role',
    given: roles,
    wanted: roles.map(nameTemplate),
    holds: ({ grants }, role) => grants.hasRole(role),
    explain: ({ subject }, role) => `has ${roleWithChain(subject.grants, role)}`,
  })
}

export function principalsCheck(principals: readonly string[], pagesOf: PagesOf): Check {
  return demandCheck('any', pagesOf, {
    noun: 'user',
    given: principals,
    wanted: principals.map(nameTemplate),
    holds: (grantee, principal) => grantee.principal === principal,
    explain: (_, principal) => `is ${quote(principal)}`,
  })
}

export function permissionsCheck(permissions: readonly (string | Permission)[], mode: Mode, pagesOf: PagesOf): Check {
  return demandCheck<Required>(mode, pagesOf, {
    noun: 'permission',
    given: permissions,
    wanted: permissions.map((wanted) => (typeof wanted === 'string' ? permissionTemplate(wanted) : () => wanted)),
    holds: ({ grants }, permission) => grants.permits(permission),
    explain({ subject }, permission) {
      const found = subject.grants.grantFor(permission)
      const role = found?.role()
      const source = role === undefined ? '' : ` of ${roleWithChain(subject.grants, role)}`
      return `${quote(String(permission))} comes from the grant ${quote(String(found?.grant))}${source}`
    },
  })
}

function roleWithChain(grants: Grants, role: string): string {
  const chain = grants.chainTo(role)
  return `the role ${quote(role)}${chain.length > 1 ? `, through ${printable(chain.join(' > '))}` : ''}`
}

function demandCheck<Value>(mode: Mode, pagesOf: PagesOf, demand: Demand<Value>): Check {
  const { noun, given, wanted, holds, explain } = demand
  const check: Check = (exchange) => {
    const values = wanted.map((fill) => fill(exchange.parameters)) as Value[]
    if (values.includes(undefined as Value))
      return refusal(new UnauthorizedError(`the ${noun} names a parameter that is missing`))
    const decisive = values.find((value) => holds(exchange.subject, value) === (mode === 'any'))
    if (mode === 'all' ? decisive !== undefined : decisive === undefined) {
      const lacking = decisive === undefined ? values : [decisive]
      return denied(
        exchange,
        pagesOf(exchange),
        `the ${noun} ${lacking.map((value) => quote(String(value))).join(' or ')} is needed`,
      )
    }
    const { trace } = exchange
    if (trace) for (const value of decisive === undefined ? values : [decisive]) trace.because(explain(exchange, value))
    return void exchange.markPrivate()
  }
  check.demand = {
    noun,
    mode,
    get names() {
      return given.map(String)
    },
    admits(grantee, parameters) {
      const values = wanted.map((fill) => fill(parameters)) as Value[]
      if (values.includes(undefined as Value)) return false
      return values[mode === 'all' ? 'every' : 'some']((value) => holds(grantee, value))
    },
  }
  return Object.assign(check, { readsGrants: noun !== 'user' })
}
