import type { Awaitable } from '../support/awaitable.js'

export interface AttemptLimits {
  readonly maxAttempts: number
  readonly lockoutMillis: number
}

/** How an attempt ended. `accounts` are opaque tags, without spaces, of the accounts that it concerned. */
export interface AttemptOutcome {
  /** `void` is an outage, which counts for nothing. */
  readonly result: 'failure' | 'success' | 'void'
  readonly accounts: readonly string[]
}

/** A place that is never settled, as when its process dies, is free again after this long. */
export const RESERVATION_MILLIS = 120_000

/** Counts login attempts atomically. An attempt takes one of `maxAttempts` places before its password is compared. */
export interface AttemptLedger {
  /** `busy`: the places that failures left are all taken by attempts under way. */
  reserve(key: string, id: string, limits: AttemptLimits): Awaitable<'reserved' | 'busy' | 'locked'>
  /** A success removes each failure that concerned only accounts among its own. */
  settle(key: string, id: string, outcome: AttemptOutcome, limits: AttemptLimits): Awaitable<unknown>
}
