import type { SessionData } from './session.js'

/** When something was last used, and until when that keeps it alive. */
export interface Lease {
  readonly at: number
  readonly until: number
}

export function isLease(value: unknown): value is Lease {
  const { at, until } = (value ?? {}) as Partial<Lease>
  return typeof at === 'number' && typeof until === 'number'
}

/** What our express-session notes in a stored session's `cookie`: when it was written, and the real cookie's expiry. */
export interface SessionLease extends Lease {
  readonly v: 1
  readonly expires: unknown
  readonly originalMaxAge: unknown
}

export function leaseOf(data: SessionData): SessionLease | undefined {
  return (data.cookie as { shiro?: SessionLease } | undefined)?.shiro
}

/** A timeout that was shortened counts at once; one that was lengthened revives nothing. */
export function endOf({ at, until }: Lease, lifeMillis: number): number {
  return Math.min(until, at + lifeMillis)
}

/** How long a session may go unused, and how often its use is written down. It may end that much early. */
export interface IdleRule {
  readonly lifeMillis: number
  readonly noteMillis: number
}

/** `entryMillis` is how long the store keeps the session, if that is less. */
export function idleRule(lifeMillis: number, entryMillis = lifeMillis): IdleRule {
  return { lifeMillis, noteMillis: Math.min(lifeMillis / 30, entryMillis / 30, 60_000) }
}

export function isRecent(lease: Lease, { lifeMillis, noteMillis }: IdleRule, now: number): boolean {
  return now - lease.at < noteMillis && endOf(lease, lifeMillis) > now
}
