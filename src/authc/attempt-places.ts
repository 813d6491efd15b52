import { randomUUID } from 'node:crypto'
import {
  type AttemptLedger,
  type AttemptLimits,
  type AttemptOutcome,
  RESERVATION_MILLIS,
} from '../cache/attempt-ledger.js'
import { UnavailableError } from '../errors.js'
import type { Log } from '../support/log.js'

/** One of a key's attempts, taken before a password is compared. */
export interface Place {
  settle(outcome: AttemptOutcome): Promise<void>
}

export const VOID: AttemptOutcome = { result: 'void', accounts: [] }

const LONGEST_WAIT_MILLIS = 30_000
const MOST_WAITING = 10_000
/** Another process cannot wake us when it frees a place. */
const POLL_MILLIS = 50

/** Takes places in the ledger, and waits while all that are left are taken by attempts under way. */
export class AttemptPlaces {
  readonly #waiting = new Map<string, Set<() => void>>()
  #waiters = 0

  constructor(
    private readonly ledger: AttemptLedger,
    private readonly log: Log,
  ) {}

  /** Nothing if the key is locked. */
  async take(key: string, limits: AttemptLimits): Promise<Place | undefined> {
    const id = randomUUID()
    const giveUpAt = Date.now() + LONGEST_WAIT_MILLIS
    for (;;) {
      const answer = await this.#reserve(key, id, limits)
      if (answer === 'reserved') return this.#hold(key, id, limits)
      if (answer === 'locked') return void this.#wakeOne(key)
      if (Date.now() > giveUpAt || this.#waiters >= MOST_WAITING) {
        throw new UnavailableError('too many logins for one name are waiting')
      }
      await this.#turn(key)
    }
  }

  /** It neither waits for attempts under way nor uses one up. */
  async isLocked(key: string, limits: AttemptLimits): Promise<boolean> {
    const id = randomUUID()
    const answer = await this.#reserve(key, id, limits)
    if (answer === 'reserved') await this.#settle(key, id, VOID, limits)
    return answer === 'locked'
  }

  async #reserve(key: string, id: string, limits: AttemptLimits) {
    try {
      return await this.ledger.reserve(key, id, limits)
    } catch (error) {
      // A command that we gave up on may still run, and take a place.
      void this.#settle(key, id, VOID, limits)
      throw error
    }
  }

  #hold(key: string, id: string, limits: AttemptLimits): Place {
    const { ledger, log } = this
    const renew = async () => ledger.renew?.(key, id)
    const renewing =
      ledger.renew &&
      setInterval(() => renew().catch((error) => log.failure('unavailable', error)), RESERVATION_MILLIS / 4).unref()
    return {
      settle: (outcome) => {
        clearInterval(renewing)
        return this.#settle(key, id, outcome, limits)
      },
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

  async #settle(key: string, id: string, outcome: AttemptOutcome, limits: AttemptLimits): Promise<void> {
    try {
      await this.ledger.settle(key, id, outcome, limits)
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
