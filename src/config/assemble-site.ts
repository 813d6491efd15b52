import { ConfigurationError } from '../errors.js'
import { parseChain } from '../ini/chain-definition.js'
import { atEntry, type Entry, type Reading } from '../ini/reading.js'
import type { SecurityManager } from '../subject/security-manager.js'
import type { SecurityServices } from '../subject/services.js'
import { quote } from '../support/text.js'
import { AuthenticationFilter } from '../web/filters/access-filter.js'
import { FormAuthenticationFilter } from '../web/filters/form.js'
import { LogoutFilter } from '../web/filters/logout.js'
import { UserFilter } from '../web/filters/user.js'
import type { Filter, Middleware } from '../web/http.js'
import { type Step, withoutRepeats } from '../web/rules/chain.js'
import { compileRules, compileStep, type FindFilter } from '../web/rules/compile.js'
import type { Rule } from '../web/rules/rule.js'
import { type FilterChainResolver, Site } from '../web/site.js'
import { readPublicUrl } from '../web/urls.js'
import type { Pages } from '../web/verdict.js'
import { isFilter, type ObjectGraph } from './object-graph.js'
import type { ShiroOptions } from './options.js'

interface Parts {
  readonly graph: ObjectGraph
  readonly resolver: FilterChainResolver
  readonly services: SecurityServices
  readonly options: ShiroOptions
  readonly file: string | undefined
}

/** Compiles `[urls]` against the graph's filters. */
export function assembleSite(
  urls: readonly Entry[],
  { graph, resolver, services, options, file }: Parts,
  reading: Reading,
): Site {
  const find: FindFilter = (name) => {
    graph.used.add(name)
    const object = graph.get(name)
    if (isFilter(object)) return object as Filter | Middleware
    if (object !== undefined)
      throw new ConfigurationError(`${quote(name)} is not a filter: it is no function, and has no middleware().`)
    if (name[0] === '$') throw new ConfigurationError('a chain names a filter without "$".')
    return graph.missing(
      name,
      `there is no filter ${quote(name)}`,
      'Your own is defined in [main], or given in "objects".',
      isFilter,
    )
  }
  const csrf = atEntry({ key: 'csrf', line: graph.definitions.get('csrf')?.line }, () =>
    compileStep({ name: 'csrf', args: [] }, find('csrf')),
  )
  const globalSteps = withoutRepeats([csrf, ...compileGlobals(graph, resolver, find, reading)])
  const rules = compileRules(urls, find, globalSteps, reading)
  const pagesOf = (name: string) => (graph.get(name) ?? {}) as Pages
  const javaDefault = rules.some(({ pattern }) => pattern.text === '/login.jsp')
  const { manager } = services
  return new Site({
    services,
    rules,
    globalSteps,
    allowUnmatched: resolver.allowAccessByDefault,
    loginUrl: graph.loginUrl || pagesOf('authc').loginUrl || (javaDefault ? '/login.jsp' : '/login'),
    pages: { authc: pagesOf('authc'), user: pagesOf('user'), roles: pagesOf('roles'), perms: pagesOf('perms') },
    logoutUrl: logoutUrlIn(rules),
    publicUrl: atEntry({ key: 'publicUrl', line: graph.lineOf(manager, 'publicUrl') }, () =>
      manager.publicUrl ? readPublicUrl(manager.publicUrl) : undefined,
    ),
    failurePages: [...graph.definitions.values()].map(({ object }) => object).filter(hasFailureUrl),
    wantsRememberMe:
      manager.rememberMeManager?.cookie.maxAge !== 0 &&
      (rules.some(admitsRemembered) || setsUpRememberMe(graph, manager)),
    session: options.session ?? {},
    failWithError: options.failWithError === true,
    file,
  })
}

const hasFailureUrl = (object: unknown): object is FormAuthenticationFilter & { failureUrl: string } =>
  object instanceof FormAuthenticationFilter && Boolean(object.failureUrl)

function logoutUrlIn(rules: readonly Rule[]): string | undefined {
  const logsOut = ({ steps, methods }: Rule) =>
    methods?.has('POST') !== false && steps.some(({ source }) => source instanceof LogoutFilter && source.enabled)
  const paths = rules.filter(logsOut).map(({ pattern }) => pattern.text.replace(/\/?\*+$/, ''))
  return paths.find((path) => /^[^*?:]+$/.test(path))
}

/** Whether being remembered is what gets a visitor through. */
function admitsRemembered({ plan }: Rule): boolean {
  const steps = plan.filter(({ source }) => source.enabled !== false)
  const needsProof = ({ source, args }: Step) =>
    source instanceof AuthenticationFilter && !args.some((arg) => arg.toLowerCase() === 'permissive')
  return (
    !steps.some(needsProof) && steps.some(({ source, check }) => source instanceof UserFilter || check?.readsGrants)
  )
}

/** Then the application's own code may be what asks who is remembered. */
function setsUpRememberMe(graph: ObjectGraph, manager: SecurityManager): boolean {
  const isTuned = manager.rememberMeManager !== null && graph.changed.has(manager.rememberMeManager)
  return isTuned || graph.wasAssigned(manager, 'rememberMeManager')
}

function compileGlobals(graph: ObjectGraph, resolver: FilterChainResolver, find: FindFilter, reading: Reading): Step[] {
  const line = graph.lineOf(resolver, 'globalFilters')
  const nameOf = (filter: object) => [...graph.definitions.values()].find(({ object }) => object === filter)?.name ?? ''
  return atEntry({ key: 'globalFilters', line }, () => {
    // The list was split at every comma, also those between a filter's arguments.
    const chain = resolver.globalFilters.map((item) => (typeof item === 'string' ? item : nameOf(item))).join(', ')
    const uses = chain === '' ? [] : parseChain(chain, (code, message) => reading.warn(code, message, line))
    return uses.map((use) => compileStep(use, find(use.name)))
  })
}
