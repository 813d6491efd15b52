import { Grants } from '../authz/grants.js'
import type { Loaded } from '../config/load.js'
import type { Warning } from '../support/log.js'
import { Principals } from '../support/principals.js'
import { quote } from '../support/text.js'
import { AuthorizationFilter } from '../web/filters/access-filter.js'
import { BasicHttpAuthenticationFilter } from '../web/filters/basic.js'
import { BearerHttpAuthenticationFilter } from '../web/filters/bearer.js'
import { FormAuthenticationFilter } from '../web/filters/form.js'
import { IpFilter } from '../web/filters/ip.js'
import { PassThruAuthenticationFilter } from '../web/filters/pass-thru.js'
import { PortFilter } from '../web/filters/port.js'
import { SslFilter } from '../web/filters/ssl.js'
import { findRules } from '../web/handle.js'
import { type Step, stepsFor } from '../web/rules/chain.js'
import { runChain } from '../web/rules/run-chain.js'
import type { Site } from '../web/site.js'
import type { Explanation } from '../web/trace.js'
import { isAbsolute } from '../web/urls.js'
import type { Pages } from '../web/verdict.js'
import { dryExchange } from './explain.js'

const SOMEBODY = new Principals([['', 'a user without roles']])

/** These judge the connection, which a visitor who got this far already has. */
const isAboutConnection = ({ source }: Step) =>
  source instanceof SslFilter || source instanceof PortFilter || source instanceof IpFilter

/** Login and `unauthorizedUrl` pages that the visitors who are sent there cannot reach. */
export function pageFindings({ site, graph }: Loaded): Warning[] {
  const senders = new Map<object, Step>()
  const refusers = new Map<object, Step>()
  for (const { plan } of site.index.rules) {
    const steps = plan.filter((step) => step.source.enabled !== false && !isAboutConnection(step))
    const first = steps.find(stopsAnonymous)
    if (first?.check && !isHeaderLogin(first) && !senders.has(first.source)) senders.set(first.source, first)
    for (const step of steps) {
      if (step.source instanceof AuthorizationFilter && step.args.length > 0) refusers.set(step.source, step)
      if (step.source instanceof FormAuthenticationFilter && step.source.loginPage && !senders.has(step.source))
        senders.set(step.source, step)
    }
  }
  const findings = new Map<string, Warning>()
  for (const [filter, step] of senders) {
    const url = (filter as Pages).loginUrl || site.loginUrl
    const problem = loginProblem(site, url, filter)
    const line = problem?.line ?? graph.lineOf(filter, 'loginUrl') ?? step.rule?.line
    if (problem && !findings.has(url)) findings.set(url, { code: 'login-unreachable', message: problem.message, line })
  }
  for (const [filter] of refusers) {
    const url = (filter as Pages).unauthorizedUrl
    const visit = url && !findings.has(`!${url}`) ? visitTo(site, url, SOMEBODY) : undefined
    if (!url || !visit || !isRefused(visit)) continue
    const message = `refused users are sent to ${quote(url)}, but ${whyRefused(visit)}. Give it a rule with anon or user, above that.`
    findings.set(`!${url}`, {
      code: 'unauthorized-url-unreachable',
      message,
      line: visit.rule?.line ?? graph.lineOf(filter, 'unauthorizedUrl'),
    })
  }
  return [...findings.values(), ...closedPages({ site, graph })]
}

/** What a visitor needs before they are logged in, beside the login page. */
function closedPages({ site, graph }: Pick<Loaded, 'site' | 'graph'>): Warning[] {
  if (site.index.rules.length === 0) return []
  const { pages } = site.services.manager
  const needs = [
    { code: 'stylesheet-unreachable', what: 'the stylesheet', url: pages.stylesheet, method: 'GET' },
    ...site.parts.failurePages.map(({ failureUrl: url }) => ({
      code: 'login-unreachable',
      what: 'the failureUrl',
      url,
      method: 'GET',
    })),
    ...site.plugins.belowLogin.all.map(({ url, endpoints }) => ({
      code: 'login-unreachable',
      what: 'the login step',
      url,
      method: endpoints[0]?.method,
    })),
  ]
  const findings = needs.flatMap(({ code, what, url, method }) => {
    const visit = url ? visitTo(site, url, undefined, method) : undefined
    if (!url || !visit || !isRefused(visit)) return []
    const message = `anonymous visitors need ${what} ${quote(url)}, but ${whyRefused(visit)}. Give it a rule that admits them, above that.`
    const line = code === 'stylesheet-unreachable' ? graph.lineOf(pages, 'stylesheet') : visit.rule?.line
    return { code, message, line }
  })
  return findings.filter(({ line }, at) => findings.findIndex((other) => other.line === line) === at)
}

function isHeaderLogin({ source }: Step): boolean {
  return source instanceof BasicHttpAuthenticationFilter || source instanceof BearerHttpAuthenticationFilter
}

/** An application's filter may log the visitor in, so what follows it is not judged. */
function stopsAnonymous(step: Step): boolean {
  const { source, args, check } = step
  if (!check || source instanceof AuthorizationFilter) return true
  const logsIn =
    isHeaderLogin(step) || source instanceof FormAuthenticationFilter || source instanceof PassThruAuthenticationFilter
  return logsIn && !args.some((arg) => arg.toLowerCase() === 'permissive')
}

function loginProblem(
  site: Site,
  url: string,
  filter: object,
): { message: string; line: number | undefined } | undefined {
  const servesPage = filter instanceof FormAuthenticationFilter && filter.loginPage
  const opening = visitTo(site, url, undefined)
  // Without the built-in page, the form may be posted elsewhere.
  const visit =
    servesPage && opening?.steps.at(-1)?.verdict === 'answer' ? visitTo(site, url, undefined, 'POST') : opening
  if (!visit) return undefined
  const fix = `Add the rule ${quote(`${url.split('?', 1)[0]} = authc`)}${visit.rule ? ' above it' : ''}.`
  const line = visit.rule?.line
  if (isRefused(visit)) {
    const loop = visit.rule ? ', which is a redirect loop or a dead end' : ''
    return {
      message: `visitors are sent to the login page ${quote(url)}, but ${whyRefused(visit)}${loop}. ${fix}`,
      line,
    }
  }
  if (!servesPage || visit.allowed !== true) return undefined
  return {
    message: `the login page does not work, because no rule runs its filter for GET and POST at ${quote(url)}. ${fix}`,
    line,
  }
}

/** Grants are given, so this finishes at once and asks no realm. */
function visitTo(site: Site, url: string, visitor: Principals | undefined, method = 'GET'): Explanation | undefined {
  if (isAbsolute(url)) return undefined
  const exchange = dryExchange(site, { method, path: (url[0] === '/' ? url : `/${url}`).replace(/#.*/, '') })
  if (visitor) exchange.subject.assume(visitor, true, Grants.none)
  try {
    findRules(exchange)
    runChain(
      exchange,
      stepsFor(exchange).filter((step) => !isAboutConnection(step)),
    )
  } catch {
    // What is thrown refuses the request, and is in the trace.
  }
  return exchange.trace.explanation()
}

function isRefused({ steps }: Explanation): boolean {
  return steps.at(-1)?.verdict === 'refuse' && !steps.some(({ verdict }) => verdict === 'unknown')
}

function whyRefused({ rule, steps }: Explanation): string {
  const last = steps.at(-1)
  if (last?.rule && rule) return `${last.filter} in the rule ${quote(rule.pattern)} refuses them there`
  return last?.filter === 'noAccess' ? 'no rule matches it' : `${last?.filter} refuses them there`
}
