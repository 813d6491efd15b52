import { inspect } from 'node:util'
import { AuthenticationError, JdbcRealm, LockedAccountError, UnavailableError } from 'express-shiro'
import { beforeEach, describe, expect, test } from 'vitest'
import { StoredNameToken } from '../../src/realms/sql/stored-name-token.js'
import { Log } from '../../src/support/log.js'
import { hasLookAlike, lookUpAccount, ping, useLog } from '../../src/support/realm-hooks.js'
import { load, logIn } from '../support/config.js'
import { passwordOf, resetTables } from '../support/databases.js'
import { clientOf, failureOf, find, NEW_HASH, realmOn, UPGRADE } from './helpers.js'
import { CACHING, siteOn } from './web-suite.js'

const SELECT = 'select username as principal, email from users'
const BY_ADDRESS = `${SELECT} where email = ? and enabled = 1`
const WRITES = {
  emailQuery: 'select username, email from users where lower(email) = lower(?)',
  passwordUpdateQuery: 'update users set password = ? where username = ?',
  signUpQuery: 'insert into users (username, email, password) values (?, ?, ?)',
}

/** Stored names, attributes, closed accounts, and what the account pages ask of the realm. */
export function accountSuite(db) {
  describe('accounts', () => {
    const realmWith = (settings = {}) => realmOn(clientOf(db), settings)
    const add = (name, email, password = `for ${name}`, enabled = 1) =>
      db.admin('insert into users (username, email, password, enabled) values (?, ?, ?, ?)', [
        name,
        email,
        password,
        enabled,
      ])
    const everything = () => db.admin('select username, email, password from users order by username, email')
    beforeEach(async () => {
      await resetTables(db)
      await db.admin(`alter table users add email varchar(100); alter table users add enabled int default 1;
        update users set email = 'Ann@example.com'`)
    })

    test('accountQuery gives the stored name to the other queries', async () => {
      const realm = realmWith({ accountQuery: BY_ADDRESS, saltStyle: 'EXTERNAL', upgradeQuery: UPGRADE })
      const info = await find(realm, 'Ann@example.com')
      expect(info).toEqual({ principal: 'ann', credentials: 'secret', credentialsSalt: 'ann' })
      expect(await find(realm, 'ann')).toBeUndefined()
      await realm.upgradeCredentials(info, NEW_HASH)
      expect(await passwordOf(db, 'ann')).toBe(NEW_HASH)
      await add('bob', 'Ann@example.com')
      await expect(find(realm, 'Ann@example.com')).rejects.toBeInstanceOf(AuthenticationError)
    })

    test.each([
      BY_ADDRESS,
      `${SELECT} where enabled = 1 and lower(email) = lower(trim(?)) limit 1; -- one`,
      `${SELECT} where ? in (email, username) and enabled = 1 order by 1`,
      'select u.username as principal, u.email from users u where (? = u.email) and u.enabled = 1',
      `select username as principal, email, (select count(*) from user_roles) as n from users where email=?and enabled=1`,
    ])('a stored name finds its own account, under the conditions of %s', async (accountQuery) => {
      await add('eve', 'ann')
      await add('off', 'off@example.com', 'secret', 0)
      await add('zed', 'nobody')
      const realm = realmWith({ accountQuery, attributeNames: ['email'] })
      expect(realm.checkSettings()).toEqual([])
      const names = ['ann', 'eve', 'off', 'nobody', 'Ann@example.com', 'ANN']
      expect(await Promise.all(names.map((name) => realm.hasAccount(name)))).toEqual([
        true,
        true,
        false,
        false,
        false,
        false,
      ])
      expect(await Promise.all(names.slice(0, 5).map((name) => realm[lookUpAccount](name)))).toEqual([
        { principal: 'ann', attributes: { email: 'Ann@example.com' }, attributeNames: ['email'] },
        { principal: 'eve', attributes: { email: 'ann' }, attributeNames: ['email'] },
        { principal: 'off' },
        undefined,
        undefined,
      ])
      expect((await realm.getAuthenticationInfo(new StoredNameToken('ann', ''))).credentials).toBe('secret')
      await db.admin("update users set password = '!' where username = 'ann'")
      expect(await realm.hasAccount('ann')).toBe(false)
    })

    test('a query that cannot be turned round is warned of, and still answers for no other account', async () => {
      await add('eve', 'ann')
      await add('zed', 'nobody')
      const accountQuery = `${SELECT} where username in (select username from users where email = ?)`
      const realm = realmWith({ accountQuery, attributeNames: ['email'] })
      expect(realm.checkSettings()).toMatchObject([{ code: 'account-query-one-way' }])
      expect([await realm.hasAccount('ann'), await realm.hasAccount('nobody')]).toEqual([true, false])
      expect([await realm[lookUpAccount]('ann'), await realm[lookUpAccount]('nobody')]).toEqual([
        { principal: 'ann' },
        undefined,
      ])
    })

    test('another spelling is looked up as the stored name, and is not itself an account', async () => {
      const realm = realmWith({ accountQuery: `${SELECT} where lower(username) = lower(?)` })
      expect((await find(realm, 'ANN')).principal).toBe('ann')
      expect(await realm[lookUpAccount]('ANN')).toEqual({ principal: 'ann' })
      expect(await realm.hasAccount('ANN')).toBe(false)
    })

    test.each([
      'select password from users where username = ?',
      'select u.password from users u where (u.username=?);',
    ])('a look-alike is found for sign-up, however the database compares, from %s', async (authenticationQuery) => {
      await add('McRoss', 'ross@example.com')
      const realm = realmWith({ authenticationQuery })
      const found = await Promise.all(['mcross', 'mcros', 'mcrose'].map((name) => realm[hasLookAlike](name)))
      expect(found).toEqual([true, true, false])
    })

    test('attributes are plain JSON, and only the columns that are listed', async () => {
      await db.admin(`alter table users add photo ${db.binary}; alter table users add born date;
        update users set born = '2001-02-03'`)
      await db.admin('update users set photo = ?', [Buffer.from([0, 255, 16])])
      const realm = realmWith({
        accountQuery: `select email as mailAddress, enabled, photo, born, password_salt, password,
          9007199254740993 as big, username as principal from users where username = ?`,
        attributeNames: ['mailAddress', 'enabled', 'photo', 'born', 'password_salt', 'big'],
      })
      expect((await find(realm, 'ann')).loginDetails.attributes).toStrictEqual({
        ...{ mailAddress: 'Ann@example.com', enabled: 1, photo: 'AP8Q', born: '2001-02-03' },
        ...{ password_salt: null, big: '9007199254740993' },
      })
      realm.attributeNames = ['phone']
      await expect(find(realm, 'ann')).rejects.toThrow('no column "phone"')
    })

    test('attributes reach the Subject, also from the authentication cache', async () => {
      const ini = `[main]\nrealm = JdbcRealm\nrealm.dataSource = $pool\n${CACHING}
        realm.accountQuery = ${BY_ADDRESS}\nrealm.attributeNames = email`
      const environment = load(ini, { objects: { pool: clientOf(db) } })
      const seen = async () => {
        const { principal, attributes } = await logIn(environment, 'Ann@example.com', 'secret')
        return [principal, attributes]
      }
      const fresh = await seen()
      await db.admin("update users set email = 'moved@example.com'")
      expect([fresh, await seen()]).toEqual(Array(2).fill(['ann', { email: 'Ann@example.com' }]))
    })

    test('a visitor who logged in by address is remembered while accountQuery finds them', async () => {
      const site = siteOn(db, `${CACHING}\nrealm.accountQuery = ${BY_ADDRESS}\nrealm.attributeNames = email`)
      const remembered = async () =>
        (await site.login('Ann@example.com', 'secret', 204, { rememberMe: true })).filter((cookie) =>
          /^remember/.test(cookie),
        )
      const [one, other] = [await remembered(), await remembered()]
      await site.get('/write', one).expect(200, '"ann"')
      await db.admin('update users set enabled = 0')
      await site.get('/write', other).expect(401)
    })

    test.each([
      ['!', false],
      ['*', false],
      ['', false],
      [null, true],
    ])('the password %j closes an account, whose name stays taken', async (password, optional) => {
      await add('bob', 'bob@example.com', password)
      const realm = realmWith({ ...WRITES, saltStyle: 'COLUMN' })
      expect((await find(realm, 'bob')).credentials).toBeFalsy()
      expect([await realm.hasAccount('bob'), await realm.findByEmail('bob@example.com')]).toEqual([false, undefined])
      expect(await realm[lookUpAccount]('bob')).toEqual({ principal: 'bob' })
      await expect(realm.setCredentials('bob', NEW_HASH)).rejects.toBeInstanceOf(AuthenticationError)
      const again = { principal: 'bob', email: 'other@example.com', credentials: NEW_HASH }
      await expect(realm.createAccount(again)).rejects.toBeInstanceOf(AuthenticationError)
      expect(await passwordOf(db, 'bob')).toBe(password)

      realm.passwordOptional = true
      expect([await realm.hasAccount('bob'), await realm.hasAccount('cy')]).toEqual([optional, false])
      await realm.setCredentials('bob', NEW_HASH).catch(() => {})
      expect(await passwordOf(db, 'bob')).toBe(optional ? NEW_HASH : password)
    })

    test('a mark is seen in a column of fixed width, and a password may start with one', async () => {
      await resetTables(db, { password: 'char(20)' })
      await db.admin("insert into users values ('bob', '!', null), ('cy', '!x', null)")
      expect([await realmWith().hasAccount('bob'), await realmWith().hasAccount('cy')]).toEqual([false, true])
    })

    test('findByEmail gives the stored address, unless another account has it too', async () => {
      const realm = realmWith(WRITES)
      expect(await realm.findByEmail('ANN@example.com')).toEqual({ principal: 'ann', email: 'Ann@example.com' })
      for (const address of ['', '%', 'a\0', undefined]) expect(await realm.findByEmail(address)).toBeUndefined()
      await add('bob', 'ann@example.com', '!')
      expect(await realm.findByEmail('Ann@example.com')).toBeUndefined()
    })

    test('an account that a subclass refuses is neither found nor changed', async () => {
      class Locking extends JdbcRealm {
        doGetAuthenticationInfo() {
          throw new LockedAccountError()
        }
      }
      const realm = Object.assign(new Locking(), WRITES, { dataSource: clientOf(db) })
      expect(await realm.findByEmail('ann@example.com')).toBeUndefined()
      await expect(realm.setCredentials('ann', NEW_HASH)).rejects.toBeInstanceOf(AuthenticationError)
    })

    test('setCredentials changes one row, also when several do so at once', async () => {
      await add('bob', 'bob@example.com')
      const realm = realmWith({ ...WRITES, accountQuery: BY_ADDRESS })
      await Promise.all(['a', 'b', 'c', 'c'].map((end) => realm.setCredentials('ann', NEW_HASH + end)))
      expect([(await passwordOf(db, 'ann')).slice(0, -1), await passwordOf(db, 'bob')]).toEqual([NEW_HASH, 'for bob'])
    })

    test.each([
      ['set password = ? where username = ? or enabled = 1', 'found 2'],
      ['set password = ? where username = ? and enabled = 0', 'found 0'],
      ['set password = ? where email = ?', 'did not store'],
      ['set password = substr(?, 1, 9) where username = ?', 'did not store'],
    ])('"update users %s" is undone', async (rest, reason) => {
      await add('eve', 'ann')
      const before = await everything()
      const realm = realmWith({ passwordUpdateQuery: `update users ${rest}` })
      const error = await failureOf(realm.setCredentials('ann', NEW_HASH))
      expect(error).toBeInstanceOf(UnavailableError)
      expect(error.message).toContain(reason)
      expect(inspect(error, { depth: 9 })).not.toMatch(/argon2|secret/)
      expect(await everything()).toEqual(before)
    })

    test('an account that is closed just before the update stays closed', async () => {
      const realm = realmWith(WRITES)
      realm.hasAccount = () => db.admin("update users set password = '!'").then(() => true)
      await expect(realm.setCredentials('ann', NEW_HASH)).rejects.toBeInstanceOf(AuthenticationError)
      expect(await passwordOf(db, 'ann')).toBe('!')
    })

    test('a unique index decides a race to sign up', async () => {
      await db.admin('create unique index names on users (username); create unique index addresses on users (email)')
      const realm = realmWith(WRITES)
      const signUp = (principal, email) =>
        realm.createAccount({ principal, email, credentials: NEW_HASH }).then(
          () => 'made',
          (error) => error.name,
        )
      const outcomes = await Promise.all([1, 2, 3].map((at) => signUp('bob', `${at}@example.com`)))
      expect(outcomes.sort()).toEqual(['AuthenticationError', 'AuthenticationError', 'made'])
      expect([await signUp('cy', 'Ann@example.com'), await signUp('c\0y', 'c@example.com')]).toEqual([
        'AuthenticationError',
        'TypeError',
      ])
      expect([(await everything()).length, await passwordOf(db, 'bob')]).toEqual([2, NEW_HASH])
      realm.signUpQuery = 'insert into users (username, mail, password) values (?, ?, ?)'
      expect(await signUp('cy', 'cy@example.com')).toBe('UnavailableError')
    })

    test('a salt of hex digits that is read as Base64 is warned of', async () => {
      await db.admin("update users set password_salt = '00112233445566778899aabbccddeeff'")
      const warningsWith = async (saltEncoding) => {
        const [realm, said] = [realmWith({ saltStyle: 'COLUMN', saltEncoding }), []]
        realm[useLog](new Log({ warn: (message) => said.push(message) }))
        await find(realm, 'ann')
        return said
      }
      expect(await warningsWith('base64')).toEqual([expect.stringContaining('saltEncoding = text')])
      expect(await warningsWith('text')).toEqual([])
    })

    test('answers a ping', () => expect(realmWith()[ping]()).resolves.toBeUndefined())
  })
}
