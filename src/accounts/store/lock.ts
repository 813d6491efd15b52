import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { UnavailableError } from '../../errors.js'
import type { Log } from '../../support/log.js'
import type { CredentialStore } from './credential-store.js'
import { entryKey } from './entries.js'

/** The lock of a process that has died is free again after this long. */
const LEASE_MILLIS = 8000
const LONGEST_WAIT_MILLIS = 20_000
const POLL_MILLIS = 20
const NOTE_MILLIS = 60_000
const HELD = 'held:'

export interface Lock {
  /** What the last holder left for the next, within a minute. */
  readonly note: string | undefined
  /** It never rejects. */
  release(note?: string): Promise<void>
}

/** Lets one holder at a time, in all processes that share the store, go on with the same `name`. */
export async function takeLock(store: CredentialStore, name: unknown, log: Log): Promise<Lock> {
  const [key, held] = [entryKey('account:lock', name), HELD + randomUUID()]
  const hold = (over: string | undefined) => store.compareAndSet(key, over, held, Date.now() + LEASE_MILLIS)
  const failed = (error: unknown) => log.failure('a lock in the credential store could not be kept up', error)
  const giveUpAt = performance.now() + LONGEST_WAIT_MILLIS
  while (performance.now() < giveUpAt) {
    const note = await store.get(key)
    if (!note?.startsWith(HELD) && (await hold(note))) {
      const renewing = setInterval(() => Promise.resolve(hold(held)).catch(failed), LEASE_MILLIS / 4).unref()
      const release = async (next?: string) => {
        clearInterval(renewing)
        await Promise.resolve(store.compareAndSet(key, held, next, Date.now() + NOTE_MILLIS)).catch(failed)
      }
      return { note, release }
    }
    await sleep(POLL_MILLIS * (1 + Math.random()))
  }
  throw new UnavailableError('another change of this account is taking too long')
}
