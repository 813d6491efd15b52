import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { inspect } from 'node:util'
import pg from 'pg'
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { havePostgres, resetTables, startPostgres, USER } from '../support/databases.js'
import { accountSuite } from './account-suite.js'
import { clientOf, failureOf, find, realmOn, sourceOf } from './helpers.js'
import { identitySuite } from './identity-suite.js'
import { realmSuite } from './realm-suite.js'
import { serverSuite } from './server-suite.js'
import { sqlStoreSuite } from './store-suite.js'
import { siteOn, webSuite } from './web-suite.js'

describe.runIf(havePostgres())('PostgreSQL', () => {
  const db = {}
  beforeAll(async () => void Object.assign(db, await startPostgres()))
  afterAll(() => db.remove?.())

  const ours = `from pg_stat_activity where usename = '${USER}'`
  realmSuite(db)
  webSuite(db)
  accountSuite(db)
  identitySuite(db)
  sqlStoreSuite(db)
  serverSuite(db, {
    poolSize: 'max',
    lockUsers: 'begin; lock table users',
    connections: `select count(*) ${ours}`,
    waiting: `select count(*) ${ours} and wait_event_type = 'Lock'`,
    waitingForRow: `select count(*) ${ours} and wait_event_type = 'Lock'`,
    killOurs: `select pg_terminate_backend(pid) ${ours}`,
    tlsVersion: "select version from pg_stat_ssl where pid = pg_backend_pid() and ? = 'x'",
    async demandCertificate() {
      const file = db.file('data/pg_hba.conf')
      const before = readFileSync(file, 'utf8')
      const use = async (text) => {
        writeFileSync(file, text)
        await db.start()
      }
      await use(`hostssl all ${USER} 127.0.0.1/32 cert\n${before}`)
      return () => use(before)
    },
  })

  describe('in particular', () => {
    beforeEach(() => resetTables(db))

    test('verify-full to an address checks that address, also with the oldest pg that we take', async () => {
      const require = createRequire(import.meta.url)
      const [exports, installed] = [require('pg'), require.cache[require.resolve('pg')]]
      installed.exports = require('pg-oldest')
      onTestFinished(() => {
        installed.exports = exports
        return db.start()
      })
      const connect = () =>
        find(realmOn(sourceOf(db.url(`sslMode=verify-full&sslRootCert=${db.file('ca.pem')}`))), 'ann')
      await expect(connect()).rejects.toThrow('altnames')
      await db.start({ certificate: 'address' })
      expect((await connect()).principal).toBe('ann')
    })

    test('attributes of its own types are plain JSON', async () => {
      const realm = realmOn(clientOf(db), {
        accountQuery: `select username as principal, timestamptz '2001-02-03 04:05Z' as seen, true as flag, array[1, 2] as list,
          '{"a": [null]}'::jsonb as data, 'NaN'::float as odd, interval '1 day' as span from users where username = ?`,
        attributeNames: ['seen', 'flag', 'list', 'data', 'odd', 'span'],
      })
      expect((await find(realm, 'ann')).loginDetails.attributes).toStrictEqual({
        ...{ seen: '2001-02-03T04:05:00.000Z', flag: true, list: [1, 2] },
        ...{ data: { a: [null] }, odd: null, span: { days: 1 } },
      })
    })

    test('a lone Client serves queries in turn, and its loss does not end the process', async () => {
      const client = new pg.Client(db.options)
      await client.connect()
      onTestFinished(() => client.end())
      const realm = realmOn(client)
      expect(await Promise.all(['ann', 'bob', 'ann'].map((name) => realm.hasAccount(name)))).toEqual([
        true,
        false,
        true,
      ])

      const lock = await db.session()
      await lock.run('begin; lock table users')
      const hurried = realmOn(client, { queryTimeoutMillis: 100 })
      await Promise.all([failureOf(find(hurried, 'ann')), failureOf(find(hurried, 'ann'))]).finally(() => lock.close())
      expect(await realm.hasAccount('ann')).toBe(true)

      await db.start()
      await expect(find(realm, 'ann')).rejects.toMatchObject({ status: 503 })
    })

    test("a name outside the database's encoding is unknown", async () => {
      await db.admin("create database latin encoding 'LATIN1' template template0")
      await db.admin("create table users as select 'é' as username, 'secret' as password", undefined, 'latin')
      const realm = realmOn(clientOf(db, { database: 'latin' }))
      expect(await realm.hasAccount('é')).toBe(true)
      expect(await find(realm, '张三')).toBeUndefined()
    })

    test("a name that is not of the column's type is unknown, but a bad cast of a stored value is a fault", async () => {
      const realm = realmOn(clientOf(db), { authenticationQuery: 'select password from users where 7 = ?' })
      expect(await realm.hasAccount('7')).toBe(true)
      for (const name of ['ann', '99999999999']) expect(await find(realm, name)).toBeUndefined()
      realm.authenticationQuery = 'select password::integer from users where username = ?'
      const error = await failureOf(find(realm, 'ann'))
      expect(error.message).toContain('22P02')
      expect(inspect(error)).not.toContain('secret')
    })

    test('its own quoting hides a ?, and ?? is the operator', async () => {
      const authenticationQuery = `select $$?$$ || $a$'?$a$ || E'\\'?''\\'' || '\\' /* /* ? */ ? */ as a$1
        from users where '{"k": 1}'::jsonb ?? 'k' and username like?`
      expect((await find(realmOn(clientOf(db), { authenticationQuery }), 'ann')).credentials).toBe("?'?'?''\\")
    })

    test('a column of another type is refused with the remedy', async () => {
      const realm = realmOn(clientOf(db), { authenticationQuery: 'select now() from users where username = ?' })
      await expect(find(realm, 'ann')).rejects.toThrow('Cast it to text')
    })

    test("Hikari's dataSource properties reach the server", async () => {
      const source = `ds.dataSourceClassName = org.postgresql.ds.PGSimpleDataSource
        ds.dataSource.serverName = 127.0.0.1
        ds.dataSource.portNumber = ${db.port}
        ds.dataSource.databaseName = shiro
        ds.dataSourceProperties[user] = ${USER}
        ds.password = ${db.options.password}`
      await siteOn(db, '', source).login('ann', 'secret')
    })

    test('currentSchema and ApplicationName reach the server', async () => {
      await db.admin(`create schema "a b"; create view "a b".users as
        select 'ann' as username, current_setting('application_name') as password`)
      const realm = realmOn(sourceOf(db.url('currentSchema=%22a+b%22&ApplicationName=shop')))
      expect((await find(realm, 'ann')).credentials).toBe('shop')
    })
  })
})
