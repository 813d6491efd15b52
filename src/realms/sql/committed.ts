import { UnavailableError } from '../../errors.js'
import type { Connection, Queries } from './database.js'
import { ConnectionBusy } from './failures.js'

/**
 * Queries whose `update` resolves only for what is committed. The application may have a transaction open on a server's
 * connection, and roll it back later. Both `update` and `isInTransaction` must queue their statements at once.
 */
export function onlyCommitted(queries: Queries, isInTransaction: () => Promise<boolean>): Queries {
  return {
    select: queries.select,
    async update(sql, values) {
      if (await isInTransaction()) throw new ConnectionBusy('a transaction open')
      // On a lone connection, a `begin` may have been queued meanwhile. Nothing can come between these two.
      const [writing, asking] = [queries.update(sql, values), isInTransaction()]
      await Promise.allSettled([writing, asking])
      const count = await writing
      if (await asking) throw new UnavailableError("it fell into the application's transaction. Use a pool")
      return count
    },
  }
}

/** A transaction that the application left open in its pool would be committed, or rolled back, with ours. */
export function onlyOwnTransaction(
  transact: Connection['transact'],
  isInTransaction: () => Promise<boolean>,
): Connection['transact'] {
  return async (steps) => {
    if (await isInTransaction()) throw new ConnectionBusy('a transaction open')
    return transact(steps)
  }
}
