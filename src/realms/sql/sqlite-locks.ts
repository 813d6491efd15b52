// libsql never resets a prepared statement that has met a lock. Until it is collected, the connection then commits
// nothing, or keeps its read lock. So every lock is taken and given up by `exec`, which leaves no statement behind.

import { ConnectionBusy } from './failures.js'

export interface Executor {
  exec(sql: string): unknown
}

/** Commits what `work` does, or throws. There is no pause, so no statement of the application's falls into it. */
export function withWriteLock<T>(client: Executor, work: () => T): T {
  demandIdle(client)
  client.exec('begin immediate')
  try {
    const result = work()
    client.exec('commit')
    return result
  } catch (error) {
    attempt(client, 'rollback')
    throw error
  }
}

/** A savepoint works inside the application's transaction too. */
export function withReadLock<T>(client: Executor, work: () => T): T {
  // There is none while a statement of the application's is under way, which need not stop a read.
  if (!attempt(client, 'savepoint shiro')) return work()
  try {
    client.exec('select 1 from sqlite_master limit 0')
    const result = work()
    client.exec('release shiro')
    return result
  } catch (error) {
    // Only a release that commits can fail, so the transaction is then ours.
    if (!attempt(client, 'release shiro')) attempt(client, 'rollback')
    throw error
  }
}

/** Finds what would keep a write from being committed. It takes no lock, and undoes nothing of the application's. */
function demandIdle(client: Executor): void {
  try {
    client.exec('savepoint shiro; release shiro; begin; commit')
  } catch (error) {
    const { message } = error as Error
    if (/within a transaction/.test(message)) throw new ConnectionBusy('a transaction open')
    if (/statements in progress|connection is busy/.test(message)) throw new ConnectionBusy('an unfinished statement')
    throw error
  }
}

/** Some failures roll back by themselves, and leave nothing to end. */
function attempt(client: Executor, sql: string): boolean {
  try {
    client.exec(sql)
    return true
  } catch {
    return false
  }
}
