import { hash, randomUUID } from 'node:crypto'
import type { AttemptLedger, AttemptOutcome } from '../cache/attempt-ledger.js'
import { AuthenticationError, ExcessiveAttemptsError, UnavailableError } from '../errors.js'
import { type Awaitable, attempt } from '../support/awaitable.js'
import { foldName } from '../support/fold-name.js'
import type { Log } from '../support/log.js'
import type { LoginAttempt, Tried } from './realm-login.js'

/** `securityManager.retryLimit`. */
export class RetryLimit {
  /** Failures in a row that lock a name. 0 turns the limit off. */
  maxAttempts = 0
  /** Counted from the last failure. */
  lockoutMillis = 15 * 60_000
}

const LONGEST_WAIT_MILLIS = 30_000
const VOID: AttemptOutcome = { result: 'void', accounts: [] }
const MOST_WAITING = 10_000
/** Another process cannot wake us when it frees a place. */
const POLL_MILLIS = 50

/** @internal Lets no more passwords be compared for a name than it has attempts left. */
export class AttemptGate {
  readonly #waiting = new Map<string, Set<() => void>>()
  #waiters = 0

  constructor(
    private readonly limit: RetryLimit,
    private readonly ledger: AttemptLedger,
    private readonly log: Log,
  ) {}

  async admit<T>(name: string, { tried }: LoginAttempt, authenticate: () => Awaitable<T>): Promise<T> {
    const key = tag(foldName(name))
    const id = randomUUID()
    await this.#reserve(key, id)
    let outcome = VOID
    try {
      const result = await authenticate()
      outcome = success(name, tried)
      return result
    } catch (error) {
      // A wrong guess in one realm counts even while another is down.
      if (error instanceof AuthenticationError || tried.some(({ accepted }) => !accepted))
        outcome = failure(name, tried)
      throw error
    } finally {
      await this.#settle(key, id, outcome)
    }
  }

  async #reserve(key: string, id: string): Promise<void> {
    const giveUpAt = Date.now() + LONGEST_WAIT_MILLIS
    for (;;) {
      const answer = await attempt(
        () => this.ledger.reserve(key, id, this.limit),
        (error) => {
          // A command that we gave up on may still run, and take a place.
          void this.#settle(key, id, VOID)
          throw error
        },
      )
      if (answer === 'reserved') return
      if (answer === 'locked') {
        this.#wakeOne(key)
        throw new ExcessiveAttemptsError('too many failed logins for this name')
      }
      if (Date.now() > giveUpAt || this.#waiters >= MOST_WAITING) {
        throw new UnavailableError('too many logins for one name are waiting')
      }
      await this.#turn(key)
    }
  }

  #turn(key: string): Promise<void> {
    const queue = this.#waiting.get(key) ?? new Set()
    this.#waiting.set(key, queue)
    this.#waiters++
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer)
        queue.delete(wake)
        if (queue.size === 0) this.#waiting.delete(key)
        this.#waiters--
        resolve()
      }
      const timer = setTimeout(wake, POLL_MILLIS + queue.size)
      queue.add(wake)
    })
  }

  async #settle(key: string, id: string, outcome: AttemptOutcome): Promise<void> {
    try {
      await this.ledger.settle(key, id, outcome, this.limit)
    } catch (error) {
      // Its place stays taken until it lapses, so a guess that could not be counted is not free.
      this.log.failure('a login attempt could not be counted', error)
    }
    this.#wakeOne(key)
  }

  #wakeOne(key: string): void {
    this.#waiting.get(key)?.values().next().value?.()
  }
}

const tag = (...parts: unknown[]) => hash('sha256', JSON.stringify(parts)).slice(0, 32)

/** A realm that echoes the name as typed shows that two spellings are one account only by their stored password. */
function accountTag(name: string, { realm, account, exactNames }: Tried): string {
  if (!account?.credentials || exactNames) return tag(realm, name)
  return tag(realm, account.credentials, account.credentialsSalt)
}

function failure(name: string, tried: readonly Tried[]): AttemptOutcome {
  const refused = tried.filter(({ accepted }) => !accepted).map((trial) => accountTag(name, trial))
  return { result: 'failure', accounts: refused.length > 0 ? refused : [tag(name)] }
}

function success(name: string, tried: readonly Tried[]): AttemptOutcome {
  const accepted = tried.filter((trial) => trial.accepted)
  const accounts = accepted.flatMap((trial) => [accountTag(name, trial), tag(trial.realm, name)])
  return { result: 'success', accounts: [tag(name), ...accounts] }
}
