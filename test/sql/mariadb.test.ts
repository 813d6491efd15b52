import mysql from 'mysql2'
import mysqlPromise from 'mysql2/promise'
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { addUser, haveMariadb, passwordOf, resetTables, startMariadb, USER } from '../support/databases.js'
import { accountSuite } from './account-suite.js'
import { clientOf, find, grants, NEW_HASH, realmOn, UPGRADE } from './helpers.js'
import { identitySuite } from './identity-suite.js'
import { realmSuite } from './realm-suite.js'
import { serverSuite } from './server-suite.js'
import { sqlStoreSuite } from './store-suite.js'
import { CACHING, siteOn, webSuite } from './web-suite.js'

describe.runIf(haveMariadb())('MariaDB', () => {
  const db = {}
  beforeAll(async () => void Object.assign(db, await startMariadb()))
  afterAll(() => db.remove?.())

  const ours = `select count(*) from information_schema.processlist where user = '${USER}'`
  realmSuite(db)
  webSuite(db)
  accountSuite(db)
  identitySuite(db)
  sqlStoreSuite(db)
  serverSuite(db, {
    poolSize: 'connectionLimit',
    lockUsers: 'lock tables users write',
    connections: ours,
    waiting: `${ours} and state like '%lock%'`,
    waitingForRow: "select count(*) from information_schema.innodb_trx where trx_state = 'LOCK WAIT'",
    killOurs: `kill user ${USER}`,
    tlsVersion:
      "select variable_value from information_schema.session_status where variable_name = 'SSL_VERSION' and ? = 'x'",
    async demandCertificate() {
      await db.admin(`alter user ${USER} require x509`)
      return () => db.admin(`alter user ${USER} require none`)
    },
  })

  test('a wrong update that MyISAM cannot undo is not said to be undone', async () => {
    await resetTables(db)
    await db.admin('alter table users engine = MyISAM')
    await addUser(db, 'bob', 'secret')
    const realm = realmOn(clientOf(db), {
      passwordUpdateQuery: 'update users set password = ? where username = ? or 1',
    })
    await expect(realm.setCredentials('ann', NEW_HASH)).rejects.toThrow('cannot roll back')
  })

  describe('the spellings of one name', () => {
    const SPELLINGS = ['ann', 'ANN', 'Ánn', 'ａｎｎ', 'a\u200bnn', '\u0363nn']
    const loginAll = (site, password) => Promise.all(SPELLINGS.map((name) => site.login(name, password)))
    const expectAll = (site, sessions, status) =>
      Promise.all(sessions.map((cookies) => site.get('/write', cookies).expect(status)))
    beforeEach(() => resetTables(db, { name: 'varchar(100) collate utf8mb4_unicode_ci' }))

    test('share a retry limit', async () => {
      await addUser(db, 'anne', 'secret')
      const site = siteOn(db, 'securityManager.retryLimit.maxAttempts = 2')
      await loginAll(site, 'secret')
      await site.login('ann', 'wrong', 401)
      await site.login('ANN', 'wrong', 401)
      const failures = []
      site.securityManager.on('loginFailure', ({ error }) => failures.push(error.name))
      for (const name of SPELLINGS) await site.login(name, 'secret', 401)
      expect(failures).toEqual(SPELLINGS.map(() => 'ExcessiveAttemptsError'))
      await site.login('anne', 'secret')
    })

    test('are all revoked', async () => {
      const site = siteOn(db)
      const sessions = await loginAll(site, 'secret')
      sessions.push(await site.login('ANN', 'secret', 204, { rememberMe: true }))
      await expectAll(site, sessions, 200)
      await site.securityManager.revoke('ann')
      await expectAll(site, sessions, 401)
      await expectAll(site, await loginAll(site, 'secret'), 200)
    })

    test('are all cleared from the caches', async () => {
      const site = siteOn(db, CACHING)
      const sessions = await loginAll(site, 'secret')
      await expectAll(site, sessions, 200)
      await db.admin("delete from user_roles; update users set password = 'changed'")
      await expectAll(site, sessions, 200)
      await site.securityManager.clearCache('ann')
      await expectAll(site, sessions, 403)
      for (const name of SPELLINGS) await site.login(name, 'secret', 401)
      await loginAll(site, 'changed')
    })
  })

  describe('in particular', () => {
    beforeEach(() => resetTables(db))

    test.each([
      ['callback pool', mysql.createPool],
      ['callback connection', mysql.createConnection],
      ['promise pool', mysqlPromise.createPool],
      ['promise connection', mysqlPromise.createConnection],
    ])('a %s works whatever its options, and its loss does not end the process', async (_, create) => {
      const client = await create({ ...db.options, nestTables: true, namedPlaceholders: true, typeCast: () => 'cast' })
      onTestFinished(() => void (client.destroy ? client.destroy() : client.end()))
      const realm = realmOn(client, { upgradeQuery: UPGRADE })
      await realm.upgradeCredentials(await find(realm, 'ann'), NEW_HASH)
      expect((await find(realm, 'ann')).credentials).toBe(NEW_HASH)
      await db.stop()
      onTestFinished(() => db.start())
      await expect(find(realm, 'ann')).rejects.toMatchObject({ status: 503 })
    })

    test('values are bound by the server', async () => {
      const authenticationQuery =
        "select info from information_schema.processlist where id = connection_id() and ? <> ''"
      expect((await find(realmOn(clientOf(db), { authenticationQuery }), 'ann')).credentials).toMatch(/and \? +<> ''$/)
    })

    test.each(['latin1', 'utf8mb3', 'ascii'])('a name that a %s column cannot hold is unknown', async (charset) => {
      await resetTables(db, { name: `varchar(100) character set ${charset}` })
      for (const replaced of ['a?', 'a????']) await addUser(db, replaced, 'secret')
      const realm = realmOn(clientOf(db))
      expect(await realm.hasAccount('ann')).toBe(true)
      expect(await find(realm, 'a😀')).toBeUndefined()
      expect((await grants(realm, 'a😀')).roles).toEqual([])
      expect(await realm.hasAccount('ann')).toBe(true)
    })

    test('tables whose collations clash are a fault', async () => {
      await db.admin('alter table user_roles modify username varchar(100) collate utf8mb4_unicode_520_ci')
      const userRolesQuery =
        'select role_name from user_roles r, users u where r.username = u.username and u.username = ?'
      await expect(grants(realmOn(clientOf(db), { userRolesQuery }), 'ann')).rejects.toThrow('collations')
    })

    test('its own quoting hides a ?', async () => {
      const authenticationQuery = 'select concat(\'\\\'?\', "\\"?") as `?` from users # ?\nwhere 1--1 and username = ?'
      expect((await find(realmOn(clientOf(db), { authenticationQuery }), 'ann')).credentials).toBe('\'?"?')
    })

    test.each(['InnoDB', 'MyISAM'])('outside strict mode, %s does not cut the new hash short', async (engine) => {
      await resetTables(db, { password: 'varchar(32)' })
      await db.admin(`alter table users engine = ${engine}`)
      const pool = clientOf(db, { connectionLimit: 1 })
      await pool.query("set session sql_mode = ''")
      const realm = realmOn(pool, { upgradeQuery: UPGRADE })
      await expect(realm.upgradeCredentials(await find(realm, 'ann'), NEW_HASH)).rejects.toThrow('too short')
      expect(await passwordOf(db, 'ann')).toBe('secret')
      expect((await pool.query('select @@session.sql_mode as mode'))[0]).toEqual([{ mode: '' }])
    })
  })
})
