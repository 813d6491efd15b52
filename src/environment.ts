import { RedisCacheManager } from './cache/redis-cache-manager.js'
import { warnOfForgetfulRedis } from './cache/redis-durability.js'
import { Journal } from './config/journal.js'
import { Lifecycle } from './config/lifecycle.js'
import { type Loaded, load } from './config/load.js'
import { readOptions, type ShiroConfig, type ShiroOptions } from './config/options.js'
import { type Location, locate } from './config/source.js'
import { StartGate } from './config/start-gate.js'
import { withPlace } from './errors.js'
import { startupWarnings } from './inspect/startup-warnings.js'
import { LastingState } from './subject/lasting-state.js'
import type { SecurityManager } from './subject/security-manager.js'
import { type Awaitable, isPending } from './support/awaitable.js'
import { Log, type Warning } from './support/log.js'
import type { Site } from './web/site.js'

/** One loaded configuration. */
export interface Environment {
  readonly securityManager: SecurityManager
  /** What loaded but is probably a mistake. Each has been logged. */
  readonly warnings: readonly Warning[]
  /** Every object's `init()` has finished. Requests wait for it for `securityManager.realmTimeoutMillis`. */
  readonly ready: Promise<void>
  /** An object of `[main]` or `objects`, or a built-in one. Nothing for an unknown name. */
  getObject<T = unknown>(name: string): T | undefined
  /** Calls every `destroy()`, in reverse order. */
  close(): Promise<void>
}

/** @internal What every configuration of one middleware has in common. */
export interface LoadContext {
  readonly options: ShiroOptions
  readonly location: Location
  readonly lasting: LastingState
  readonly forHttp: boolean
}

/** @internal */
export function contextFor(config: ShiroConfig | undefined, forHttp: boolean): LoadContext {
  const options = readOptions(config)
  const lasting = new LastingState(new Log(options.logger ?? console))
  lasting.store = options.session?.store
  lasting.loadUser = options.loadUser
  return { options, location: locate(options), lasting, forHttp }
}

/** @internal */
export class LoadedEnvironment implements Environment {
  readonly securityManager: SecurityManager
  readonly warnings: readonly Warning[]
  readonly ready: Promise<void>
  readonly #context: LoadContext
  readonly #loaded: Loaded
  readonly #lifecycle = new Lifecycle()
  readonly #journal = new Journal()
  /** Nothing if all started at once. */
  readonly #gate: StartGate | undefined
  #superseded = false
  #closing: Promise<void> | undefined

  constructor(context: LoadContext, predecessor?: LoadedEnvironment) {
    const { options, location, lasting, forHttp } = context
    this.#context = context
    let starting: Awaitable<void>
    try {
      this.#loaded = load(options, {
        location,
        lasting,
        journal: this.#journal,
        lenient: false,
        replaces: predecessor ? predecessor.#loaded : undefined,
      })
      this.securityManager = this.#loaded.manager
      this.warnings = Object.freeze(startupWarnings(this.#loaded, forHttp))
      for (const { code, message, line } of this.warnings) {
        lasting.log.warn(
          withPlace(`warning: ${message} [${code}]`, location.file ?? (line ? undefined : 'shiro'), line),
        )
      }
      starting = this.#lifecycle.start(
        this.#loaded.graph.definitions.values(),
        location.file,
        predecessor ? predecessor.#lifecycle : undefined,
      )
    } catch (error) {
      this.#journal.undo()
      this.#lifecycle.stop().catch((failure) => lasting.log.failure('an object could not be stopped', failure))
      throw error
    }
    this.#reviewRedis()
    this.ready = Promise.resolve(starting)
    // If this fails, the first use of the store does it.
    this.ready.then(() => this.securityManager.services.space.declare()).catch(() => {})
    if (!isPending(starting)) return
    this.#gate = new StartGate(this.ready, {
      manager: this.securityManager,
      lifecycle: this.#lifecycle,
      file: location.file,
      log: lasting.log,
      isReload: predecessor !== undefined,
    })
  }

  get site(): Site {
    return this.#loaded.site
  }

  get gate(): StartGate | undefined {
    return this.#gate
  }

  get holdsResources(): boolean {
    return this.#lifecycle.holdsResources
  }

  getObject<T = unknown>(name: string): T | undefined {
    return this.#loaded.graph.get(name) as T | undefined
  }

  close(): Promise<void> {
    this.#closing ??= this.#waitForStart().then(() => {
      if (!this.#superseded) this.#context.lasting.defaultStore?.close()
      return this.#lifecycle.stop()
    })
    return this.#closing
  }

  /** Loads and starts the file anew. If that fails, everything is as it was. */
  loadSuccessor(): Promise<LoadedEnvironment> {
    const loading = this.#startSuccessor()
    const { lasting } = this.#context
    const by = lasting.presentSubject?.principal
    // After the caller, who awaits `loading`, so that a listener finds the successor in force.
    queueMicrotask(() =>
      loading.then(
        () => lasting.announce('reload', { by }),
        (error) => lasting.announce('reload', { by, error }),
      ),
    )
    return loading
  }

  async #startSuccessor(): Promise<LoadedEnvironment> {
    await this.#waitForStart()
    const successor = this.#loadAside()
    try {
      await successor.#gate?.inTime
    } catch (error) {
      await successor.#lifecycle
        .stop()
        .catch((failure) => this.#context.lasting.log.failure('an object could not be stopped', failure))
      throw error
    }
    this.#journal.undo()
    successor.#journal.redo()
    this.#superseded = true
    this.#lifecycle.passSuppliedTo(successor.#lifecycle)
    this.securityManager.handOver(successor.securityManager)
    return successor
  }

  /** Requests go on while the successor starts, so the application's objects keep their present settings until then. */
  #loadAside(): LoadedEnvironment {
    this.#journal.undo()
    try {
      const successor = new LoadedEnvironment(this.#context, this)
      successor.#journal.undo()
      return successor
    } finally {
      this.#journal.redo()
    }
  }

  #reviewRedis(): void {
    const { options, lasting } = this.#context
    const objects = [...this.#loaded.graph.definitions.values()].map(({ object }) => object)
    const users = [options.session?.store, ...objects.filter((object) => object instanceof RedisCacheManager)]
    for (const client of new Set(users.map((user) => user && Reflect.get(user, 'client'))))
      if (client) void warnOfForgetfulRedis(client, lasting.log)
  }

  async #waitForStart(): Promise<void> {
    await this.#gate?.inTime.catch(() => {})
  }
}

/**
 * Loads a configuration without HTTP, for scripts and jobs. Throws ConfigurationError.
 *
 * @example const subject = loadEnvironment('shiro.ini').securityManager.createSubject()
 */
export function loadEnvironment(config?: ShiroConfig): Environment {
  return new LoadedEnvironment(contextFor(config, false))
}
