import mysql from 'mysql2/promise'
import pg from 'pg'
import oldestPg from 'pg-oldest'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { haveMariadb, havePostgres, startMariadb, startPostgres } from '../support/databases.js'
import { expectSwept, outlasting, sweep, WRITES, writersOn } from './commit-suite.js'
import { clientOf, sourceOf } from './helpers.js'

const ADD_ROLE = "insert into user_roles values ('ann', 'own')"
// A lone connection is refused for it at start-up.
const LONE_WRITES = WRITES.filter(({ kind }) => kind !== 'password update')
const ADDED = WRITES.find(({ kind }) => kind === 'added entry')

const pgClient = (driver) => async (options) => {
  const client = new driver.Client(options)
  await client.connect()
  return client
}

const SERVERS = [
  {
    name: 'PostgreSQL',
    isThere: havePostgres(),
    start: startPostgres,
    lock: 'begin; lock table users, shiro_credentials in exclusive mode',
    unlock: 'commit',
    oneConnection: { max: 1 },
    drivers: { pg: pgClient(pg), 'the oldest pg': pgClient(oldestPg) },
  },
  {
    name: 'MariaDB',
    isThere: haveMariadb(),
    start: startMariadb,
    lock: 'lock tables users read, shiro_credentials read',
    unlock: 'unlock tables',
    oneConnection: { connectionLimit: 1 },
    drivers: { mysql2: mysql.createConnection },
  },
].filter(({ isThere }) => isThere)

describe.each(SERVERS)('$name', ({ name, start, lock, unlock, oneConnection, drivers }) => {
  let db
  beforeAll(async () => {
    db = await start()
  })
  afterAll(() => db.remove())
  const rolesAdded = async () => (await db.admin("select 1 from user_roles where role_name = 'own'")).length
  const whileLocked = async (work) => {
    const other = await db.session()
    await other.run(lock)
    await outlasting(work(), () => other.run(unlock)).finally(() => other.close())
  }

  test.each(WRITES)('a $kind waits for a lock, and is committed', async ({ write, isSeen }) => {
    const writers = await writersOn(db, clientOf(db))
    await whileLocked(() => write(writers))
    expect(await isSeen(db)).toBe(true)
  })

  test('a sweep waits for a lock, and is committed', async () => {
    const writers = await writersOn(db, clientOf(db))
    await whileLocked(() => sweep(writers))
    await expectSwept(db)
  })

  test.each(WRITES)("a transaction left open in the application's pool takes no $kind", async ({ write, isSeen }) => {
    const pool = clientOf(db, oneConnection)
    const writers = await writersOn(db, pool)
    await pool.query('begin')
    await pool.query(ADD_ROLE)
    await outlasting(write(writers), () => pool.query('rollback'))
    expect({ ours: await isSeen(db), theirs: await rolesAdded() }).toEqual({ ours: true, theirs: 0 })
  })

  describe.each(Object.entries(drivers))('a lone connection of %s', (_, connect) => {
    const open = async (millis?) => {
      const client = await connect(db.options)
      onTestFinished(() => client.end())
      return { client, writers: await writersOn(db, client, millis) }
    }

    test.each(LONE_WRITES)("a $kind outlives the application's rollback", async ({ write, isSeen }) => {
      const { client, writers } = await open()
      await client.query('begin')
      await client.query(ADD_ROLE)
      await outlasting(write(writers), () => client.query('rollback'))
      expect({ ours: await isSeen(db), theirs: await rolesAdded() }).toEqual({ ours: true, theirs: 0 })
    })

    test("a write leaves the application's long transaction as it was", async () => {
      const { client, writers } = await open(200)
      await client.query('begin')
      await client.query(ADD_ROLE)
      await expect(ADDED.write(writers)).rejects.toMatchObject({ status: 503 })
      await client.query('commit')
      expect({ ours: await ADDED.isSeen(db), theirs: await rolesAdded() }).toEqual({ ours: false, theirs: 1 })
    })

    test('a write is not confirmed if a transaction begins just ahead of it', async () => {
      const { client, writers } = await open()
      await writers.store.get('old')
      const writing = ADDED.write(writers).catch((error) => error)
      // By then our first statement is sent, and no answer can have come.
      for (let turn = 0; turn < 100; turn++) await undefined
      await client.query('begin')
      const outcome = await writing
      await client.query('rollback')
      expect({ confirmed: outcome === true, seen: await ADDED.isSeen(db) }).toEqual({ confirmed: false, seen: false })
    })
  })

  describe.runIf(name === 'MariaDB')('with autocommit off', () => {
    test.each(LONE_WRITES)("a $kind on the application's connection is refused", async ({ write, isSeen }) => {
      const client = await mysql.createConnection(db.options)
      onTestFinished(() => client.end())
      const writers = await writersOn(db, client)
      await client.query('set autocommit = 0')
      await expect(write(writers)).rejects.toThrow('autocommit is off')
      await client.query('commit')
      expect(await isSeen(db)).toBe(false)
    })

    test.each(WRITES)('a $kind through a data source is committed', async ({ write, isSeen }) => {
      const writers = await writersOn(db, sourceOf(db.url()))
      await db.admin('set global autocommit = 0')
      onTestFinished(() => db.admin('set global autocommit = 1'))
      await write(writers)
      expect(await isSeen(db)).toBe(true)
    })
  })
})
