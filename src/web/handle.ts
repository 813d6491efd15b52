import type { Grants } from '../authz/grants.js'
import type { Login } from '../login/login.js'
import { ambient } from '../subject/ambient.js'
import type { Subject } from '../subject/subject.js'
import { type Awaitable, isPending } from '../support/awaitable.js'
import { messageOf } from '../support/text.js'
import { Exchange } from './exchange.js'
import { findExchange } from './find-exchange.js'
import { finish } from './finish.js'
import type { WebRequest, WebResponse } from './http.js'
import { recallFailure } from './login-failure.js'
import { hasBody } from './request-facts.js'
import { stepsFor } from './rules/chain.js'
import { runChain } from './rules/run-chain.js'
import type { Site } from './site.js'
import { steadyShapes } from './steady-shapes.js'
import { formatExplanation, Trace } from './trace.js'
import type { Outcome } from './verdict.js'

export interface TestUser {
  readonly principal: string
  /** Nothing means what the realms give. */
  readonly grants: Grants | undefined
  readonly remembered: boolean
  /** Stands in for what `loadUser` gives. */
  readonly user?: unknown
  readonly more?: Partial<Login>
}

/** Empty unless the process has called a function of `express-shiro/testing`. */
export const testHooks: { userFor?: (req: WebRequest) => TestUser | undefined } = {}

export interface Handling {
  /** Pending while objects start, and rejected if one could not. */
  readonly ready: Promise<void> | undefined
  readonly debug: boolean
  /** No cookie can be sent with the answer. */
  readonly upgrade: boolean
}

/** Reads the path, finds the rule, loads the session if a cookie came, binds the Subject and runs the chain. */
export function handle(
  site: Site,
  req: WebRequest,
  res: WebResponse,
  next: (error?: unknown) => void,
  how: Handling,
): void {
  steadyShapes(req, res)
  const earlier = req.subject && findExchange(req)
  // Mounted twice, the rules are checked twice, for the same Subject.
  const again = earlier?.site.services.lasting === site.services.lasting ? earlier : undefined
  const exchange = again ?? new Exchange(site, req, res)
  if (!again) bind(exchange, earlier, how)
  if (how.debug) exchange.trace = new Trace(false)

  const deciding = () =>
    how.ready ? how.ready.then(() => decide(exchange, again !== undefined)) : decide(exchange, again !== undefined)
  ambient.run(exchange.subject, finish, exchange, how.debug ? () => traced(exchange, deciding) : deciding, next)
}

function decide(exchange: Exchange, identified: boolean): Awaitable<Outcome> {
  exchange.carrier.checkSession()
  findRules(exchange)
  if (exchange.site.parts.failurePages.length > 0) recallFailure(exchange)
  if (exchange.site.services.manager.retryLimit.maxAttemptsPerAddress > 0 && mayBeLogin(exchange)) {
    const ifShared = "one client's failures lock everybody out"
    exchange.observe({ kind: 'address-used', by: 'retryLimit.maxAttemptsPerAddress', ifShared })
  }
  const identifying = identified ? undefined : identify(exchange)
  return isPending(identifying) ? identifying.then(() => enforce(exchange)) : enforce(exchange)
}

const mayBeLogin = ({ method, headers }: Exchange) => method === 'POST' || headers.authorization !== undefined

function enforce(exchange: Exchange): Awaitable<Outcome> {
  const { matches } = exchange
  // Nearly every path has one rule, whose steps were compiled at load.
  const only = matches.length === 1 ? matches[0]?.rule : undefined
  const running = runChain(exchange, only?.pattern.parameters.length === 0 ? only.plan : stepsFor(exchange))
  return isPending(running) ? running.then((outcome) => outcome ?? admit(exchange)) : (running ?? admit(exchange))
}

function admit(exchange: Exchange): Awaitable<undefined> {
  if (exchange.method === 'POST') exchange.observe({ kind: 'post-passed' })
  return exchange.carrier.admitted()
}

export function findRules(exchange: Exchange): void {
  const { trace } = exchange
  try {
    matchPath(exchange)
  } catch (error) {
    trace?.record({ filter: 'path', args: [] }, 'refuse', messageOf(error))
    throw error
  }
  if (trace) trace.rules = [...new Set(exchange.matches.map(({ rule }) => rule?.place))]
}

function matchPath(exchange: Exchange): void {
  const { site } = exchange
  const { url = '', method = '', baseUrl } = exchange.req
  const known = baseUrl === '' ? site.routes.get(url) : undefined
  if (known?.method === method) {
    exchange.method = method
    exchange.mount = ''
    exchange.target = known.target
    exchange.matches = known.matches
    return
  }
  exchange.readPath()
  const { target, mount } = exchange
  if (mount !== '') site.checkMount(mount)
  const matches = site.index.matches(method, target, baseUrl === undefined)
  exchange.matches = matches
  // A query may hold a secret, and seldom comes again.
  if (baseUrl === '' && !known && target.query === '') site.offerRoute(url, { method, target, matches })
}

function bind(exchange: Exchange, outer: Exchange | undefined, { upgrade }: Handling): void {
  const { req, res, subject } = exchange
  req.subject = subject
  const { locals } = res
  if (locals) locals.subject = subject
  else res.locals = Object.assign(Object.create(null), { subject })
  exchange.carrier.attach(outer?.carrier, upgrade)
  // A body that arrives later fires its events outside our context.
  if (!outer && hasBody(exchange)) for (const emitter of [req, res]) keepContext(emitter, req, subject)
}

function keepContext(emitter: NodeJS.EventEmitter, req: WebRequest, first: Subject): void {
  const emit = emitter.emit.bind(emitter)
  emitter.emit = (...args) => ambient.run(findExchange(req)?.subject ?? first, emit, ...args)
}

function identify(exchange: Exchange): Awaitable<void> {
  const user = testHooks.userFor?.(exchange.req)
  return user ? identifyAs(exchange, user) : exchange.carrier.load()
}

async function identifyAs({ carrier, subject, site }: Exchange, user: TestUser): Promise<void> {
  await carrier.load()
  if (user.user !== undefined) carrier.loadUserWith(() => user.user)
  const principals = await site.services.assumeOrInvent(user.principal, !user.grants)
  await subject.assume(principals, !user.remembered, user.grants, user.more)
}

async function traced(exchange: Exchange, deciding: () => Awaitable<Outcome>): Promise<Outcome> {
  const { req, subject, trace } = exchange
  try {
    return await deciding()
  } catch (error) {
    if (trace && trace.steps.at(-1)?.verdict !== 'refuse')
      trace.record({ filter: 'shiro', args: [] }, 'refuse', messageOf(error))
    throw error
  } finally {
    const request = { method: req.method ?? '', path: exchange.shownPath, principal: subject.principal }
    if (trace) process.stderr.write(`shiro ${formatExplanation(request, trace.explanation())}\n`)
    exchange.trace = undefined
  }
}
