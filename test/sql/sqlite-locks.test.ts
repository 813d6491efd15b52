import { createRequire } from 'node:module'
import { join } from 'node:path'
import Libsql from 'libsql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { ping } from '../../src/support/realm-hooks.js'
import { folderWith } from '../support/config.js'
import { expectSwept, outlasting, sweep, WRITES, writersOn } from './commit-suite.js'
import { find } from './helpers.js'

// better-sqlite3 needs a compiler, so it is tested only where this names a copy.
const { BETTER_SQLITE3 } = process.env
const DRIVERS = Object.entries({
  libsql: Libsql,
  'node:sqlite': process.getBuiltinModule('node:sqlite')?.DatabaseSync,
  'better-sqlite3': BETTER_SQLITE3 && createRequire(import.meta.url)(BETTER_SQLITE3),
}).filter(([, Driver]) => Driver)

const LOCKS = [
  { mode: 'delete', lock: 'begin immediate' },
  { mode: 'delete', lock: 'begin exclusive' },
  { mode: 'delete', lock: 'begin; select * from users' },
  { mode: 'wal', lock: 'begin immediate' },
]
const [SIGN_UP] = WRITES
const ADD_ROLE = "insert into user_roles values ('ann', 'own')"
const rolesAdded = async (db) => (await db.admin("select 1 from user_roles where role_name = 'own'")).length

/** Both connections are of one driver, since two copies of SQLite in a process do not see each other's locks. */
async function open(Driver, mode, millis?) {
  const file = join(folderWith(), 'shiro.db')
  const [other, client] = [new Driver(file, { timeout: 0 }), new Driver(file, { timeout: 0 })]
  for (const connection of [other, client]) {
    connection.exec(`pragma synchronous = off; pragma journal_mode = ${mode}`)
    onTestFinished(() => connection.close())
  }
  const db = {
    binary: 'blob',
    async admin(sql, values = []) {
      if (!sql.startsWith('select')) return values.length > 0 ? other.prepare(sql).run(...values) : other.exec(sql)
      const rows = other.prepare(sql).all(...values)
      return rows.map(Object.values)
    },
  }
  const writers = await writersOn(db, client, millis)
  // With the schema known, a lock is met when a statement runs, and not when it is prepared.
  await find(writers.realm, 'ann')
  return { db, client, writers }
}

describe.each(DRIVERS)('%s', (_, Driver) => {
  describe.each(LOCKS)('in $mode mode, after "$lock" on another connection', ({ mode, lock }) => {
    test.each(WRITES)('a $kind waits, and is committed', async ({ write, isSeen }) => {
      const { db, writers } = await open(Driver, mode)
      await db.admin(lock)
      await outlasting(write(writers), () => db.admin('commit'))
      expect(await isSeen(db)).toBe(true)
    })

    test('a sweep waits, and is committed', async () => {
      const { db, writers } = await open(Driver, mode)
      await db.admin(lock)
      await outlasting(sweep(writers), () => db.admin('commit'))
      await expectSwept(db)
    })

    test.each(WRITES)('a $kind that runs out of time fails, and spoils no later write', async ({ write, isSeen }) => {
      const { db, client, writers } = await open(Driver, mode, 20)
      await db.admin(lock)
      await expect(write(writers)).rejects.toMatchObject({ status: 503 })
      await db.admin('commit')
      expect(await isSeen(db)).toBe(false)
      client.prepare(ADD_ROLE).run()
      await db.admin(ADD_ROLE)
      expect(await rolesAdded(db)).toBe(2)
      await write(writers)
      expect(await isSeen(db)).toBe(true)
    })
  })

  test('a read waits for a lock, and keeps none', async () => {
    const { db, writers } = await open(Driver, 'delete')
    await db.admin('begin exclusive')
    const reading = Promise.all([find(writers.realm, 'ann'), writers.store.get('old'), writers.realm[ping]()])
    const [[account, entry]] = await outlasting(reading, () => db.admin('commit'))
    expect({ password: account.credentials, entry }).toEqual({ password: 'secret', entry: 'one' })
    await db.admin(ADD_ROLE)
    expect(await rolesAdded(db)).toBe(1)
  })

  test.each(WRITES)("a $kind outlives the application's rollback", async ({ write, isSeen }) => {
    const { db, client, writers } = await open(Driver, 'delete')
    client.exec(`begin; ${ADD_ROLE}`)
    await outlasting(write(writers), () => client.exec('rollback'))
    expect({ ours: await isSeen(db), theirs: await rolesAdded(db) }).toEqual({ ours: true, theirs: 0 })
  })

  test.each(WRITES)("a $kind leaves the application's long transaction as it was", async ({ write, isSeen }) => {
    const { db, client, writers } = await open(Driver, 'delete', 20)
    client.exec(`begin; ${ADD_ROLE}`)
    await expect(write(writers)).rejects.toThrow('has a transaction open')
    client.exec('commit')
    expect({ ours: await isSeen(db), theirs: await rolesAdded(db) }).toEqual({ ours: false, theirs: 1 })
  })

  test('a sign-up with "returning" is committed', async () => {
    const { db, writers } = await open(Driver, 'delete')
    writers.realm.signUpQuery += ' returning username'
    await SIGN_UP.write(writers)
    expect(await SIGN_UP.isSeen(db)).toBe(true)
  })
})

describe.each(['delete', 'wal'])('in %s mode, while libsql keeps a failed write of the application active', (mode) => {
  test.each(WRITES)('a $kind fails, and works once that has finished', async ({ write, isSeen }) => {
    const { db, client, writers } = await open(Libsql, mode, 20)
    const abandoned = client.prepare(ADD_ROLE)
    await db.admin('begin immediate')
    expect(() => abandoned.run()).toThrow('locked')
    await db.admin('commit')
    await expect(write(writers)).rejects.toThrow('unfinished')
    expect(await writers.realm.hasAccount('ann')).toBe(true)
    abandoned.run()
    await write(writers)
    expect({ ours: await isSeen(db), theirs: await rolesAdded(db) }).toEqual({ ours: true, theirs: 1 })
  })
})
