import { existsSync } from 'node:fs'
import Libsql from 'libsql'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { resetTables, startSqlite } from '../support/databases.js'
import { accountSuite } from './account-suite.js'
import { clientOf, find, grants, realmOn, sourceOf } from './helpers.js'
import { identitySuite } from './identity-suite.js'
import { realmSuite } from './realm-suite.js'
import { sqlStoreSuite } from './store-suite.js'
import { webSuite } from './web-suite.js'

const nodeSqlite = process.getBuiltinModule('node:sqlite')
const db = {}
beforeAll(async () => void Object.assign(db, await startSqlite()))
afterAll(() => db.remove())

realmSuite(db)
webSuite(db)
accountSuite(db)
identitySuite(db)
sqlStoreSuite(db)

describe.runIf(nodeSqlite)('node:sqlite', () => {
  const builtIn = Object.create(db)
  builtIn.client = () => {
    const pool = new nodeSqlite.DatabaseSync(db.url().replace('jdbc:sqlite:', ''))
    return { pool, close: () => pool.close() }
  }
  realmSuite(builtIn)
  accountSuite(builtIn)
  identitySuite(builtIn)
  sqlStoreSuite(builtIn)
})

test("text that is not UTF-8 ends no process, and is nobody's name", async () => {
  await resetTables(db)
  await db.admin(`insert into users values ('bob', cast(x'e9ff' as text), null), (cast(x'e9' as text), 'odd', null);
    insert into user_roles values ('bob', cast(x'e9' as text))`)
  const realm = realmOn(clientOf(db))
  expect((await find(realm, 'bob')).credentials).toEqual(Buffer.from([0xe9, 0xff]))
  expect((await grants(realm, 'bob')).roles).toEqual(['\ufffd'])
  realm.accountQuery = 'select username as principal from users where password = ?'
  await expect(find(realm, 'odd')).rejects.toThrow('not UTF-8')
})

test.each(['UTF-16le', 'UTF-16be'])('a database in %s is read', async (encoding) => {
  const client = new Libsql(':memory:')
  client.exec(
    `pragma encoding = '${encoding}'; create table users (username, password); insert into users values ('é', 'sé😀')`,
  )
  expect((await find(realmOn(client), 'é')).credentials).toBe('sé😀')
})

test('a file that is missing is reported, not created', async () => {
  const url = `${db.url()}.missing`
  await expect(find(realmOn(sourceOf(url)), 'ann')).rejects.toThrow('no SQLite file')
  expect(existsSync(url.replace('jdbc:sqlite:', ''))).toBe(false)
})
