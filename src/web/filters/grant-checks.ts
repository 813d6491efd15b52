import type { Permission } from '../../authz/contracts.js'
import type { Required } from '../../authz/grants.js'
import { fillParameters, type Parameters, permissionTemplate } from '../../authz/permission-template.js'
import { UnauthorizedError } from '../../errors.js'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { type Check, denied, type Pages, refusal } from '../verdict.js'

type Mode = 'all' | 'any'
type PagesOf = (exchange: Exchange) => Pages

interface Demand<Value> {
  readonly noun: string
  readonly wanted: readonly ((parameters: Parameters) => Value | undefined)[]
  holds(exchange: Exchange, value: Value): boolean
  explain(exchange: Exchange, value: Value): string
}

export function rolesCheck(roles: readonly string[], mode: Mode, pagesOf: PagesOf): Check {
  return demandCheck(mode, pagesOf, {
    noun: 'role',
    wanted: roles.map((role) => (parameters) => fillParameters(role, parameters)),
    holds: ({ subject }, role) => subject.grants.hasRole(role),
    explain: (_, role) => `has the role ${quote(role)}`,
  })
}

export function principalsCheck(principals: readonly string[], pagesOf: PagesOf): Check {
  return demandCheck('any', pagesOf, {
    noun: 'user',
    wanted: principals.map((principal) => (parameters) => fillParameters(principal, parameters)),
    holds: ({ subject }, principal) => subject.principal === principal,
    explain: (_, principal) => `is ${quote(principal)}`,
  })
}

export function permissionsCheck(permissions: readonly (string | Permission)[], mode: Mode, pagesOf: PagesOf): Check {
  return demandCheck<Required>(mode, pagesOf, {
    noun: 'permission',
    wanted: permissions.map((wanted) => (typeof wanted === 'string' ? permissionTemplate(wanted) : () => wanted)),
    holds: ({ subject }, permission) => subject.grants.permits(permission),
    explain({ subject }, permission) {
      const found = subject.grants.grantFor(permission)
      const role = found?.role()
      const source = role === undefined ? '' : ` of the role ${quote(role)}`
      return `${quote(String(permission))} comes from the grant ${quote(String(found?.grant))}${source}`
    },
  })
}

function demandCheck<Value>(mode: Mode, pagesOf: PagesOf, { noun, wanted, holds, explain }: Demand<Value>): Check {
  const check: Check = (exchange) => {
    const values = wanted.map((fill) => fill(exchange.parameters)) as Value[]
    if (values.includes(undefined as Value))
      return refusal(new UnauthorizedError(`the ${noun} names a parameter that is missing`))
    const decisive = values.find((value) => holds(exchange, value) === (mode === 'any'))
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
  return Object.assign(check, { readsGrants: noun !== 'user' })
}
