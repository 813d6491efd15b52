import { inspect } from 'node:util'
import { beforeEach, describe, expect, test } from 'vitest'
import { AuthenticationError, LockedAccountError } from '../../src/errors.js'
import { JdbcRealm } from '../../src/realms/sql/jdbc-realm.js'
import { addUser, passwordOf, resetTables } from '../support/databases.js'
import { clientOf, failureOf, find, grants, NEW_HASH, realmOn, sourceOf, UPGRADE } from './helpers.js'

/** What the realm does on every database. */
export function realmSuite(db) {
  describe.each([
    ["the application's client", () => clientOf(db)],
    ['a data source', () => sourceOf(db.url())],
  ])('through %s', (_, connect) => {
    const realmWith = (settings = {}) => realmOn(connect(), settings)
    beforeEach(() => resetTables(db))

    test("finds an account, its roles and its permissions with Shiro's default queries", async () => {
      const realm = realmWith()
      expect(await find(realm, 'ann')).toEqual({ principal: 'ann', credentials: 'secret' })
      expect(await find(realm, 'bob')).toBeUndefined()
      expect(await grants(realm, 'ann')).toEqual({ roles: ['editor', 'reader'], permissions: [] })
      realm.permissionsLookupEnabled = true
      expect((await grants(realm, 'ann')).permissions).toEqual(['doc:write', 'doc:read'])
      expect(await grants(realm, 'bob')).toEqual({ roles: [], permissions: [] })
    })

    test('names are data', async () => {
      const realm = realmWith()
      const names = ['José', '张三', 'a😀', "o'brien", 'say "hi"', 'back\\slash', '?', '$1', '%', "' or '1'='1", '0']
      for (const name of names) expect(await find(realm, name), name).toBeUndefined()
      for (const name of names) await addUser(db, name, `for ${name}`)
      for (const name of names) expect((await find(realm, name)).credentials).toBe(`for ${name}`)
    })

    test('a name that is not text is unknown', async () => {
      const realm = realmWith()
      await addUser(db, '\ufffd', 'secret')
      await addUser(db, '', 'secret')
      for (const name of ['ann\0', '\0', '\ud800', '']) expect(await find(realm, name)).toBeUndefined()
      expect((await grants(realm, 'ann\0')).roles).toEqual([])
    })

    test('two rows for one name fail the login', async () => {
      await addUser(db, 'ann', 'secret')
      await expect(find(realmWith(), 'ann')).rejects.toBeInstanceOf(AuthenticationError)
      expect(await realmWith().hasAccount('ann')).toBe(false)
    })

    test('NULL is no password, no salt, no role and no permission', async () => {
      await addUser(db, 'bob', null)
      await db.admin(`insert into user_roles values ('ann', null), ('ann', ''), ('ann', 'editor');
        insert into roles_permissions values ('editor', null), ('editor', ' '), ('editor', 'doc:read')`)
      const realm = realmWith({ saltStyle: 'COLUMN', permissionsLookupEnabled: true })
      expect(await find(realm, 'bob')).toEqual({ principal: 'bob' })
      expect(await find(realm, 'ann')).toEqual({ principal: 'ann', credentials: 'secret' })
      const { roles, permissions } = await grants(realm, 'ann')
      expect([roles.sort(), permissions.sort()]).toEqual([
        ['editor', 'reader'],
        ['doc:read', 'doc:write'],
      ])
    })

    test('reads columns by position, and a ? in quotes or a comment is no placeholder', async () => {
      const authenticationQuery = `select password as x, 'it''s ?' as x /* ? */, 1 as "?" from users -- ?
        where username=?and 1 = 1;`
      const realm = realmWith({ authenticationQuery, saltStyle: 'COLUMN', saltIsBase64Encoded: false })
      expect(await find(realm, 'ann')).toMatchObject({ credentials: 'secret', credentialsSalt: "it's ?" })
    })

    test('a number keeps all its digits', async () => {
      const realm = realmWith({ userRolesQuery: 'select 9007199254740993 from users where username = ?' })
      expect((await grants(realm, 'ann')).roles).toEqual(['9007199254740993'])
    })

    test.each([
      [{}, 'AP8Q', Buffer.from([0, 255, 16])],
      [{ saltEncoding: 'hex' }, '00fF10', Buffer.from([0, 255, 16])],
      [{ saltEncoding: 'hex', saltIsBase64Encoded: false }, '00ff10', Buffer.from([0, 255, 16])],
      [{ saltIsBase64Encoded: false }, 'sél', 'sél'],
    ])('reads a salt column with %o', async (settings, stored, salt) => {
      await addUser(db, 'bob', 'digest', stored)
      expect((await find(realmWith({ saltStyle: 'COLUMN', ...settings }), 'bob')).credentialsSalt).toEqual(salt)
    })

    test('binary columns are their bytes', async () => {
      await resetTables(db, { password: db.binary, salt: db.binary })
      const [digest, salt] = [Buffer.from([1, 0, 200]), Buffer.from('AP8Q')]
      await addUser(db, 'bob', digest, salt)
      const realm = realmWith({ saltStyle: 'COLUMN', upgradeQuery: UPGRADE })
      expect(await find(realm, 'bob')).toEqual({ principal: 'bob', credentials: digest, credentialsSalt: salt })
      await realm.upgradeCredentials({ principal: 'bob', credentials: new Uint8Array(digest) }, NEW_HASH)
      expect((await find(realm, 'bob')).credentials).toBe(NEW_HASH)
    })

    test('a salt that cannot be read is a fault, not a wrong password, unless the hash has its own', async () => {
      await addUser(db, 'bob', 'digest', 'not-base64!')
      await addUser(db, 'cy', NEW_HASH, 'not-base64!')
      const realm = realmWith({ saltStyle: 'COLUMN' })
      const error = await failureOf(find(realm, 'bob'))
      expect(error).not.toBeInstanceOf(AuthenticationError)
      expect(error.message).toContain('saltEncoding')
      expect(inspect(error)).not.toMatch(/digest|not-base64/)
      expect(await find(realm, 'cy')).toEqual({ principal: 'cy', credentials: NEW_HASH })
      realm.authenticationQuery = 'select password from users u where username = ?'
      await expect(find(realm, 'ann')).rejects.toThrow('no column 2')
    })

    test('an external salt is the user name, unless a subclass says otherwise', async () => {
      class Peppered extends JdbcRealm {
        async getSaltForUser(username) {
          return `${username}!`
        }
      }
      const settings = { dataSource: connect(), saltStyle: 'EXTERNAL' }
      expect((await find(Object.assign(new JdbcRealm(), settings), 'ann')).credentialsSalt).toBe('ann')
      expect((await find(Object.assign(new Peppered(), settings), 'ann')).credentialsSalt).toBe('ann!')
    })

    test('hasAccount is true only for an account that could log in', async () => {
      class Locking extends JdbcRealm {
        doGetAuthenticationInfo() {
          throw new LockedAccountError()
        }
      }
      await addUser(db, 'bob', null)
      const realm = realmWith()
      expect(await Promise.all(['ann', 'bob', 'cy'].map((name) => realm.hasAccount(name)))).toEqual([
        true,
        false,
        false,
      ])
      expect(await new Locking().hasAccount('ann')).toBe(false)
    })

    test('a broken query names itself and keeps its cause, and the next one works', async () => {
      const realm = realmWith({ userRolesQuery: 'select role from nowhere where name = ?' })
      const error = await failureOf(grants(realm, 'ann'))
      expect(error).toMatchObject({ status: 503, message: expect.stringMatching(/^userRolesQuery failed.*nowhere/) })
      expect(error.cause).toBeInstanceOf(Error)
      expect(await realm.hasAccount('ann')).toBe(true)
    })

    test('answers many lookups at once', async () => {
      const realm = realmWith()
      const names = Array.from({ length: 200 }, (_, at) => (at % 2 ? 'ann' : 'bob'))
      expect(await Promise.all(names.map((name) => realm.hasAccount(name)))).toEqual(
        names.map((name) => name === 'ann'),
      )
    })

    test('upgrades a hash only when asked to, and only that row', async () => {
      await addUser(db, 'bob', 'secret')
      const realm = realmWith()
      expect(realm.upgradeCredentials).toBeUndefined()
      realm.upgradeQuery = UPGRADE
      const info = await find(realm, 'ann')
      await Promise.all([realm.upgradeCredentials(info, NEW_HASH), realm.upgradeCredentials(info, NEW_HASH)])
      expect([await passwordOf(db, 'ann'), await passwordOf(db, 'bob')]).toEqual([NEW_HASH, 'secret'])
    })

    test.each(['changed', 'SECRET'])('an upgrade leaves a password that became %s meanwhile', async (changed) => {
      const realm = realmWith({ upgradeQuery: UPGRADE })
      const info = await find(realm, 'ann')
      await db.admin('update users set password = ?', [changed])
      await realm.upgradeCredentials(info, NEW_HASH)
      expect(await passwordOf(db, 'ann')).toBe(changed)
    })

    test('an upgraded hash is read back whole from a column of fixed width', async () => {
      await resetTables(db, { password: 'char(128)' })
      const realm = realmWith({ upgradeQuery: UPGRADE })
      await realm.upgradeCredentials(await find(realm, 'ann'), NEW_HASH)
      expect((await find(realm, 'ann')).credentials).toBe(NEW_HASH)
    })

    test('an upgrade with its placeholders in another order says so', async () => {
      const realm = realmWith({ upgradeQuery: 'update users set password = ? where password = ? and username = ?' })
      await expect(realm.upgradeCredentials(await find(realm, 'ann'), NEW_HASH)).rejects.toThrow('in order')
    })

    test('an upgrade that the database refuses shows no hash', async () => {
      await addUser(db, 'bob', NEW_HASH)
      await db.admin('create unique index one_each on users (password)')
      const realm = realmWith({ upgradeQuery: UPGRADE })
      const error = await failureOf(realm.upgradeCredentials(await find(realm, 'ann'), NEW_HASH))
      expect(error.message).toContain('upgradeQuery failed')
      expect(inspect(error, { depth: 9 })).not.toMatch(/argon2|secret/)
    })
  })

  test('a closed data source does not open again', async () => {
    await resetTables(db)
    const source = sourceOf(db.url())
    const realm = realmOn(source)
    await find(realm, 'ann')
    await source.destroy()
    await expect(find(realm, 'ann')).rejects.toThrow('closed')
  })
}
