import { Grants } from '../../authz/grants.js'
import { Principals } from '../../support/principals.js'
import { AnonymousFilter } from '../../web/filters/anon.js'
import { BasicHttpAuthenticationFilter } from '../../web/filters/basic.js'
import { BearerHttpAuthenticationFilter } from '../../web/filters/bearer.js'
import { CsrfFilter, NoCsrfFilter } from '../../web/filters/csrf.js'
import { FormAuthenticationFilter } from '../../web/filters/form.js'
import { type DeclaredDemand, demandOf, needsOf, permissionsCheck } from '../../web/filters/grant-checks.js'
import { InvalidRequestFilter } from '../../web/filters/invalid-request.js'
import { IpFilter } from '../../web/filters/ip.js'
import { LogoutFilter } from '../../web/filters/logout.js'
import { NoAccessFilter } from '../../web/filters/no-access.js'
import { NoSessionCreationFilter } from '../../web/filters/no-session-creation.js'
import { PassThruAuthenticationFilter } from '../../web/filters/pass-thru.js'
import { PortFilter, portIn } from '../../web/filters/port.js'
import { HttpMethodPermissionFilter, restPermission } from '../../web/filters/rest.js'
import { SslFilter } from '../../web/filters/ssl.js'
import { UserFilter } from '../../web/filters/user.js'
import { findRules } from '../../web/handle.js'
import type { Step } from '../../web/rules/chain.js'
import type { Site } from '../../web/site.js'
import type { Check } from '../../web/verdict.js'
import { dryExchange } from '../explain.js'

/** What one use of a filter means for who gets past it. */
export interface Term {
  /** Two terms with one label mean the same. */
  readonly label: string
  /** Whether each kind of visitor can pass. */
  readonly anonymous: boolean
  readonly loggedIn: boolean
  readonly remembered: boolean
  /** What a user must also be or have. */
  readonly demand?: DeclaredDemand | undefined
  /** What the request or the login must also be. */
  readonly needs?: readonly string[]
  /** It keeps the public out by something other than a login. */
  readonly guards?: boolean
  /** Something that changes how a visitor may come, and not who. */
  readonly manner?: string
  /** `own`: the application's filter, which may even log somebody in. `built-in`: one that is not described here. */
  readonly unseen?: 'own' | 'built-in'
  /** The filter answers this request itself, as with a login form. */
  readonly answers?: { readonly anonymous: boolean; readonly loggedIn: boolean }
}

export const EXEMPT_FROM_CSRF = 'noCsrf'
export const REFUSES_OTHER_SITES = 'requests from other sites'

const EVERYBODY = { anonymous: true, loggedIn: true, remembered: true }
const USERS = { ...EVERYBODY, anonymous: false }
const NOBODY = { anonymous: false, loggedIn: false, remembered: false }

/** Their verdict hangs only on the method, the page, and whether there is a login, so their own code can be asked. */
const LOGIN_FILTERS = [
  FormAuthenticationFilter,
  PassThruAuthenticationFilter,
  BasicHttpAuthenticationFilter,
  UserFilter,
  LogoutFilter,
  NoAccessFilter,
]

export function labelOf({ filter, args }: Pick<Step, 'filter' | 'args'>): string {
  return args.length > 0 ? `${filter}[${args.join(', ')}]` : filter
}

/** The roles, permissions or users that these steps name, as written. */
export function namesAskedFor(steps: readonly Step[], noun: DeclaredDemand['noun']): string[] {
  return steps.flatMap(({ check }) => {
    const demand = check && demandOf(check)
    return demand?.noun === noun ? demand.names : []
  })
}

/** Nothing for a step that lets everybody pass. */
export function termOf(site: Site, step: Step, method: string, path: string): Term | undefined {
  const { source, check, args } = step
  const label = labelOf(step)
  const is = (...types: (abstract new () => object)[]) => types.some((type) => source instanceof type)
  const needing = (need: string): Term => ({ ...EVERYBODY, label: need, needs: [need] })
  if (source.enabled === false) return undefined
  if (!check) return { ...EVERYBODY, label, unseen: 'own' }
  if (is(AnonymousFilter, NoSessionCreationFilter)) return undefined
  if (is(NoCsrfFilter)) return { ...EVERYBODY, label: EXEMPT_FROM_CSRF }
  if (is(CsrfFilter)) return { ...EVERYBODY, label: 'csrf', manner: REFUSES_OTHER_SITES }
  if (is(InvalidRequestFilter))
    return { ...EVERYBODY, label: 'invalidRequest', manner: 'paths with unusual characters' }
  if (source instanceof SslFilter) return needing(`HTTPS on port ${portIn(args, source.port)}`)
  if (source instanceof PortFilter) return needing(`port ${portIn(args, source.port)}`)
  if (source instanceof IpFilter) {
    const [authorized, denied] = [source.authorizedIps, source.deniedIps].map(sortedWords)
    if (!authorized) return { ...NOBODY, label }
    return { ...needing(`an address in ${authorized}${denied && ` but not ${denied}`}`), guards: true }
  }
  const demand = demandOf(is(HttpMethodPermissionFilter) ? restCheck(args, method) : check)
  if (demand)
    return { ...USERS, label: `${demand.mode} ${demand.noun} ${JSON.stringify(demand.names.toSorted())}`, demand }

  const ask = (visitor: keyof typeof EVERYBODY) => dryVerdict(site, check, { method, path }, visitor)
  if (
    is(...LOGIN_FILTERS, BearerHttpAuthenticationFilter) ||
    check.servesEndpointsOf ||
    site.unmatched.includes(step)
  ) {
    const verdicts = [ask('anonymous'), ask('loggedIn'), ask('remembered')]
    const [anonymous = false, loggedIn = false, remembered = false] = verdicts.map((verdict) => verdict === 'pass')
    const manner = is(BearerHttpAuthenticationFilter) ? 'logins by a Bearer token' : undefined
    const needs = needsOf(check) ?? []
    if (anonymous && loggedIn && remembered && !manner) return undefined
    return {
      label: `${verdicts} ${manner} ${needs}`,
      needs,
      anonymous,
      loggedIn,
      remembered,
      manner,
      answers: { anonymous: verdicts[0] === 'answer', loggedIn: verdicts[1] === 'answer' },
    }
  }
  const needs = needsOf(check)
  if (needs) return { ...USERS, label: needs.toSorted().join(' and '), needs }
  const visitors = ask('anonymous') === 'log in' ? USERS : EVERYBODY
  return { ...visitors, label: `${label} (${source.constructor.name})`, unseen: 'built-in' }
}

function restCheck(resources: readonly string[], method: string): Check {
  const permissions = resources.map((resource) => restPermission(resource, method))
  return permissionsCheck(permissions, 'all', () => ({}))
}

function sortedWords(text: string): string {
  return [...new Set(text.split(/[\s,]+/).filter(Boolean))].sort().join(' ')
}

/** What a check says to a visitor who has no roles or permissions. Nothing acts. */
export function dryVerdict(
  site: Site,
  check: Check,
  request: { method: string; path: string },
  visitor: keyof typeof EVERYBODY,
): 'pass' | 'answer' | 'log in' | 'refuse' | 'unknown' {
  const exchange = dryExchange(site, request)
  if (visitor !== 'anonymous')
    exchange.subject.assume(new Principals([['', 'somebody']]), visitor === 'loggedIn', Grants.none)
  findRules(exchange)
  const verdict = check(exchange)
  if (verdict?.kind === 'refuse') return verdict.error.status === 401 ? 'log in' : 'refuse'
  return verdict?.expected ?? 'pass'
}
