import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { ShiroConfig } from './config/options.js'
import type { StartGate } from './config/start-gate.js'
import { contextFor, type Environment, LoadedEnvironment } from './environment.js'
import { UnavailableError } from './errors.js'
import { type ExplainRequest, explain } from './inspect/explain.js'
import { type Health, healthOf } from './subject/health.js'
import { UpgradeWatch } from './web/advice/upgrade-advice.js'
import { exchangeOf } from './web/find-exchange.js'
import { handle } from './web/handle.js'
import { markAsOurs } from './web/router-layers.js'
import { checkInstalledVersion } from './web/sessions/express-session-check.js'
import type { Site } from './web/site.js'
import type { Explanation } from './web/trace.js'
import {
  type Application,
  responseTo,
  type UpgradeListener,
  type UpgradeRequest,
  type UpgradeResponse,
  Upgrades,
} from './web/upgrade.js'

export interface ShiroMiddleware {
  (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void): void
  /** The configuration in force, which `reload()` replaces. */
  readonly environment: Environment
  readonly ready: Promise<void>
  close(): Promise<void>
  /** Reads the file again, and swaps it in. If it does not load or start, this rejects and nothing changes. */
  reload(): Promise<void>
  /** For a readiness probe: whether start-up has finished, and which servers do not answer. It never rejects. */
  health(): Promise<Health>
  /** What the rules would do with a request, and why. It changes nothing. */
  explain(request: ExplainRequest): Promise<Explanation>
  /**
   * A listener for a server's `upgrade` event. It sends the request through `app` as far as this middleware, and
   * calls `accept` if the rules pass it.
   */
  upgrade(app: Application, accept: UpgradeListener<UpgradeRequest>): UpgradeListener
  /**
   * From now on, no `upgrade` listener of the server hears a request that the rules refuse, whoever adds it.
   *
   * @example guard.protectUpgrades(app.listen(3000), app)
   */
  protectUpgrades(server: EventEmitter, app: Application): void
}

type Next = (error?: unknown) => void

const environments = new WeakMap<Site, Environment>()

/** The configuration that is handling a request. */
export function getEnvironment(req: IncomingMessage): Environment {
  return environments.get(exchangeOf(req).site) as Environment
}

/** One configuration, which is closed once it has been replaced and its last request has ended. */
class Generation {
  readonly site: Site
  readonly gate: StartGate | undefined
  readonly holdsResources: boolean
  #requests = 0
  #whenIdle: (() => void) | undefined

  constructor(readonly environment: LoadedEnvironment) {
    this.site = environment.site
    this.gate = environment.gate
    this.holdsResources = environment.holdsResources
    environments.set(this.site, environment)
  }

  count(res: ServerResponse): void {
    if (res.closed) return
    this.#requests++
    res.once('close', () => --this.#requests === 0 && this.#whenIdle?.())
  }

  idle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#requests === 0) resolve()
      else this.#whenIdle = resolve
    })
  }
}

/**
 * Guards an application by the rules of a `shiro.ini`. Throws ConfigurationError.
 *
 * @example app.use(shiro('shiro.ini'))
 */
export function shiro(config?: ShiroConfig): ShiroMiddleware {
  const context = contextFor(config, true)
  const { log } = context.lasting
  const debug = isDebugged(process.env.DEBUG)
  const upgrades = new Upgrades()
  const watch = new UpgradeWatch(log, upgrades)
  const retiring = new Set<LoadedEnvironment>()
  let current = new Generation(new LoadedEnvironment(context))
  let reloads: Promise<unknown> = Promise.resolve()
  let closed = false
  checkInstalledVersion(log)

  function shiroMiddleware(req: IncomingMessage, res: UpgradeResponse, next: Next): void {
    watch.see(req)
    const { pendingUpgrade } = res
    if (pendingUpgrade?.of === upgrades) {
      guard(req, res, (error) => (error ? next(error) : void acceptOrClose(req, pendingUpgrade.accept)), true)
    } else if (typeof res.hasHeader !== 'function') {
      guardBareUpgrade(req, next)
    } else {
      if (current.holdsResources) current.count(res)
      guard(req, res, next, false)
    }
  }

  function guard(req: IncomingMessage, res: ServerResponse, next: Next, upgrade: boolean): void {
    handle(current.site, req, res, next, { ready: current.gate?.pending, debug, upgrade })
  }

  async function acceptOrClose(req: IncomingMessage, accept: () => unknown): Promise<void> {
    try {
      await accept()
    } catch (error) {
      log.failure('accepting an upgrade failed', error)
      req.socket.destroy()
    }
  }

  /** For a WebSocket, socket.io gives its middleware a response that cannot answer. */
  function guardBareUpgrade(req: IncomingMessage, next: Next): void {
    if (upgrades.hasPassed(req)) {
      next()
      return
    }
    const res = responseTo(req, req.socket)
    const leave: Next = (error) => {
      res?.detachSocket(req.socket)
      next(error)
    }
    if (res) guard(req, res, leave, true)
  }

  async function swap(): Promise<void> {
    if (closed) throw new UnavailableError('the middleware has been closed')
    const old = current
    current = new Generation(await old.environment.loadSuccessor())
    retiring.add(old.environment)
    old
      .idle()
      .then(() => old.environment.close())
      .catch((error) => log.failure('an object could not be stopped', error))
      .finally(() => retiring.delete(old.environment))
    // A cache that the application supplied, or Redis, still holds what the old realms said.
    await current.site.services.forget().catch((error) => log.failure('after a reload', error))
  }

  markAsOurs(shiroMiddleware, context.lasting)
  const methods: Pick<ShiroMiddleware, 'close' | 'reload' | 'health' | 'explain' | 'upgrade' | 'protectUpgrades'> = {
    async close() {
      closed = true
      await reloads
      await Promise.all([...retiring, current.environment].map((environment) => environment.close()))
    },
    reload() {
      const reloading = reloads.then(swap)
      reloads = reloading.catch(() => {})
      return reloading
    },
    health: () => healthOf(current.site.services, !closed && current.gate?.pending === undefined),
    async explain(request) {
      const { site, gate } = current
      await gate?.pending
      return explain(site, request)
    },
    upgrade: (app, accept) => upgrades.listener(app, accept),
    protectUpgrades: (server, app) => upgrades.protect(server, app),
  }
  return Object.defineProperties(Object.assign(shiroMiddleware, methods), {
    environment: { get: () => current.environment, enumerable: true },
    ready: { get: () => current.environment.ready, enumerable: true },
  }) as ShiroMiddleware
}

/** As the `debug` package reads its variable. */
function isDebugged(setting = ''): boolean {
  const names = setting.split(/[\s,]+/)
  const has = (prefix: string) => ['shiro', 'shiro*', 'shiro:*', '*'].some((name) => names.includes(prefix + name))
  return has('') && !has('-')
}
