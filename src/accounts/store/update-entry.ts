import { setTimeout as sleep } from 'node:timers/promises'
import { UnavailableError } from '../../errors.js'
import { type Awaitable, withinTime } from '../../support/awaitable.js'
import { messageOf } from '../../support/text.js'
import type { CredentialStore } from './credential-store.js'

const MOST_TRIES = 40

export interface Change<Result> {
  /** `undefined` deletes the entry. The present value writes nothing. */
  readonly next: string | undefined
  readonly expiresAt?: number | undefined
  readonly result: Result
}

/** An application's store, held to its contract: in time, and with every failure an UnavailableError. */
export function guardedStore(store: CredentialStore, timeoutMillis: number): CredentialStore {
  const ask = async <Answer>(call: () => Awaitable<Answer>): Promise<Answer> => {
    try {
      return await withinTime(call(), timeoutMillis, 'it')
    } catch (cause) {
      if (cause instanceof UnavailableError) throw cause
      throw new UnavailableError(`the credential store failed: ${messageOf(cause)}`, { cause })
    }
  }
  return {
    get: (key) =>
      ask(async () => {
        const value = (await store.get(key)) ?? undefined
        if (value === undefined || typeof value === 'string') return value
        throw new TypeError('get() must give text, or undefined')
      }),
    compareAndSet: async (...change) => (await ask(() => store.compareAndSet(...change))) === true,
  }
}

/** Changes an entry atomically. `change` runs again whenever another writer came first, and throws to change nothing. */
export async function updateEntry<Result>(
  store: CredentialStore,
  key: string,
  change: (present: string | undefined) => Awaitable<Change<Result>>,
): Promise<Result> {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const present = await store.get(key)
    const { next, expiresAt, result } = await change(present)
    if (next === present || (await store.compareAndSet(key, present, next, expiresAt))) return result
    await sleep(Math.random() * tries * 2)
  }
  throw new UnavailableError(`an entry of the credential store was changed by others ${MOST_TRIES} times in a row`)
}
