import { messageOf } from './text.js'

/** `console` and pino both fit. */
export interface Logger {
  warn(message: string): void
  error(message: string): void
}

/** Something that loads but is probably a mistake. `code` is stable, in lower case with hyphens. */
export interface Notice {
  readonly code: string
  readonly message: string
}

export interface Warning extends Notice {
  readonly line: number | undefined
}

export type Warn = (code: string, message: string, line?: number) => void

const REPEAT_AFTER_MILLIS = 10_000
const MOST_REMEMBERED = 100

/**
 * Where a failure came from, for the two places that are not judged by their error alone. Any error of a `cache` is an
 * outage, and none of a `listener` is.
 */
export type FailureKind = 'cache' | 'listener' | 'other'

/** Not a field, since these errors are handed to the application, which may log or serialise all their members. */
const culprits = new WeakMap<object, string>()

/** Once `error` has been logged, `Log.answered(server)` says that the outage is over. */
export function blame(error: Error, server: string): void {
  culprits.set(error, server)
}

export const culpritOf = (error: unknown) => culprits.get(error as object)

/** The log, as a plug-in or a realm writes to it. Repeats are held back, so that no client can flood it. */
export interface PluginLog {
  /** For a mistake in the set-up. Each `code` is logged once. */
  warnOnce(code: string, message: string): void
  /** For what a client did wrong. */
  warnSparingly(message: string): void
  failure(what: string, error: unknown): void
}

/** What is said while running. Clients can cause these messages, so they must not be able to flood the log. */
export class Log implements PluginLog {
  /** Hears of every failure, repeats too. */
  onFailure: ((what: string, error: unknown, kind: FailureKind) => void) | undefined
  /** Whether an outage has been logged whose end has not. */
  isAnyDown = false
  readonly #logger: Logger
  readonly #warned = new Set<string>()
  readonly #lastSaid = new Map<string, number>()
  readonly #saidToBeDown = new Set<string>()

  constructor(logger: Logger) {
    this.#logger = logger
  }

  warn(message: string): void {
    this.#say('warn', message)
  }

  warnOnce(code: string, message: string): void {
    if (this.#warned.has(code)) return
    this.#warned.add(code)
    this.#say('warn', `shiro: warning: ${message} [${code}]`)
  }

  failure(what: string, error: unknown, kind: FailureKind = 'other'): void {
    this.onFailure?.(what, error, kind)
    const culprit = culpritOf(error)
    if (this.#saySparingly('error', `shiro: ${what}: ${messageOf(error)}`) && culprit) this.#saidToBeDown.add(culprit)
    this.isAnyDown = this.#saidToBeDown.size > 0
  }

  /** At most one line for each logged failure, so a server that comes and goes cannot flood the log either. */
  answered(server: string): void {
    if (this.#saidToBeDown.delete(server)) this.warn(`shiro: ${server} answers again`)
    this.isAnyDown = this.#saidToBeDown.size > 0
  }

  /** For what a client did wrong. */
  warnSparingly(message: string): void {
    this.#saySparingly('warn', message)
  }

  #saySparingly(level: keyof Logger, message: string): boolean {
    const now = Date.now()
    if (now - (this.#lastSaid.get(message) ?? 0) < REPEAT_AFTER_MILLIS) return false
    if (this.#lastSaid.size >= MOST_REMEMBERED) this.#lastSaid.clear()
    this.#lastSaid.set(message, now)
    this.#say(level, message)
    return true
  }

  #say(level: keyof Logger, message: string): void {
    try {
      this.#logger[level](message)
    } catch {
      // A broken logger has nowhere to be reported, and must not decide a request.
    }
  }
}
