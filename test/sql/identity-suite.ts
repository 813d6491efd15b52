import { DisabledAccountError, JdbcRealm, LockedAccountError, UnavailableError } from 'express-shiro'
import { beforeEach, describe, expect, test } from 'vitest'
import * as hooks from '../../src/support/realm-hooks.js'
import { passwordOf, resetTables } from '../support/databases.js'
import { clientOf, find, NEW_HASH, realmOn } from './helpers.js'

const selecting = (columns = 'id') =>
  `select username as principal, email, full_name, ${columns} from users where ? in (email, username) and enabled = 1`
const EMAIL = 'select username, email from users where lower(email) = lower(?)'
const SETTINGS = {
  accountQuery: selecting(),
  idColumn: 'id',
  displayNameColumn: 'full_name',
  attributeNames: ['email'],
  emailQuery: EMAIL,
  passwordUpdateQuery: 'update users set password = ? where username = ?',
}

/** Ids, display names, and what the realm says of an account when no password is shown. */
export function identitySuite(db) {
  describe('accounts without their password', () => {
    const realmWith = (settings = {}) => realmOn(clientOf(db), { ...SETTINGS, ...settings })
    const subclassed = (Realm) => Object.assign(new Realm(), { dataSource: clientOf(db) }, SETTINGS)
    const add = (id, name, email, password = 'secret') =>
      db.admin('insert into users (id, username, email, password) values (?, ?, ?, ?)', [id, name, email, password])
    const setAnn = (assignment) => db.admin(`update users set ${assignment} where username = 'ann'`)
    beforeEach(async () => {
      await resetTables(db)
      const columns = [
        'id bigint',
        `raw ${db.binary}`,
        'email varchar(100)',
        'full_name varchar(100)',
        'enabled int default 1',
      ]
      await db.admin(columns.map((column) => `alter table users add ${column}`).join(';'))
      await setAnn("id = 7, email = 'Ann@example.com', full_name = 'Ann Lee'")
    })

    test('a login and a lookup give the same id, and a later account of the name has another', async () => {
      const realm = realmWith()
      const facts = { id: '7', displayName: 'Ann Lee', attributeNames: ['email'] }
      expect(realm[hooks.givesIds]).toBe(true)
      expect((await find(realm, 'Ann@example.com'))[hooks.accountFacts]).toEqual(facts)
      expect(await realm[hooks.lookUpAccount]('ann')).toEqual({
        ...facts,
        principal: 'ann',
        attributes: { email: 'Ann@example.com' },
      })
      await db.admin('delete from users')
      await add(8, 'ann', null)
      expect(await realm[hooks.lookUpAccount]('ann')).toEqual({
        principal: 'ann',
        id: '8',
        attributes: { email: null },
        attributeNames: ['email'],
      })
      expect(realmWith({ idColumn: undefined })[hooks.givesIds]).toBe(false)
    })

    test('an id of any type is text, with every digit and byte', async () => {
      await setAnn('id = 9007199254740993')
      await db.admin('update users set raw = ? where username = ?', [Buffer.from([0xff, 0, 0xfe]), 'ann'])
      const idOf = async (column) =>
        (await realmWith({ accountQuery: selecting(`${column} as id`) })[hooks.lookUpAccount]('ann')).id
      expect(await idOf('id')).toBe('9007199254740993')
      expect(await idOf('raw')).toBe('ff00fe')
      expect(await idOf('enabled')).toBe('1')
      expect(await idOf('full_name')).toBe('Ann Lee')
    })

    test('a column that is missing, or an id that is NULL, is a fault that names it', async () => {
      await expect(find(realmWith({ idColumn: 'uuid' }), 'ann')).rejects.toThrow('no column "uuid"')
      await expect(find(realmWith({ displayNameColumn: 'nick' }), 'ann')).rejects.toThrow('no column "nick"')
      await setAnn('id = null')
      await expect(find(realmWith(), 'ann')).rejects.toThrow('idColumn is NULL')
      await expect(realmWith().hasAccount('ann')).rejects.toThrow('idColumn is NULL')
    })

    test('no login gets an id that its stored name could not find again', async () => {
      const within = (condition) =>
        realmWith({
          accountQuery: `select username as principal, email, full_name, id from users where id in (select id from users where ${condition})`,
        })
      expect(within('email = ?').checkSettings()[0].message).toContain('With idColumn')
      await expect(find(within('email = ?'), 'Ann@example.com')).rejects.toThrow('asked by the stored name')
      expect((await find(within('? in (email, username)'), 'Ann@example.com'))[hooks.accountFacts].id).toBe('7')
    })

    test('an open account is described by its exact stored name alone', async () => {
      await add(8, 'eve', 'ann')
      const realm = realmWith({ saltStyle: 'EXTERNAL' })
      expect(await realm[hooks.describeAccount]('ann')).toEqual({
        principal: 'ann',
        id: '7',
        displayName: 'Ann Lee',
        attributes: { email: 'Ann@example.com' },
        attributeNames: ['email'],
        credentials: 'secret',
        credentialsSalt: 'ann',
      })
      for (const name of ['ANN', 'Ann@example.com', 'nobody'])
        expect(await realm[hooks.describeAccount](name), name).toBeUndefined()
      for (const closing of ["password = '!'", 'password = null', "password = 'secret', enabled = 0"]) {
        await setAnn(closing)
        expect(await realm[hooks.describeAccount]('ann'), closing).toBeUndefined()
      }
    })

    test('what a subclass adds, changes or refuses counts', async () => {
      await add(8, 'bob', null)
      const realm = subclassed(
        class extends JdbcRealm {
          async doGetAuthenticationInfo(token) {
            const info = await super.doGetAuthenticationInfo(token)
            if (info?.principal === 'bob') throw new LockedAccountError()
            const loginDetails = { attributes: { team: 'red' } }
            return info && { principal: info.principal, credentials: `x${info.credentials}`, loginDetails }
          }
        },
      )
      const ann = await realm[hooks.describeAccount]('ann')
      expect(ann).toMatchObject({ id: '7', attributes: { team: 'red' }, credentials: 'xsecret' })
      expect(await realm[hooks.replaceCredentials](ann, NEW_HASH)).toBe(true)
      expect(await realm[hooks.describeAccount]('bob')).toBeUndefined()
      expect(await realm[hooks.lookUpTyped]('bob')).toBe('bob')
    })

    test('a typed name and an address find a closed account too', async () => {
      await setAnn("password = '!'")
      await add(8, 'bob', 'both@example.com')
      await add(9, 'eve', 'both@example.com')
      const [realm, plain] = [realmWith(), realmOn(clientOf(db))]
      expect(await realm[hooks.lookUpTyped]('Ann@example.com')).toBe('ann')
      expect(await realm[hooks.lookUpTyped]('both@example.com')).toBeUndefined()
      expect(await plain[hooks.lookUpTyped]('ann')).toBe('ann')
      expect(await plain[hooks.lookUpTyped]('nobody')).toBeUndefined()
      expect(await realm[hooks.lookUpAddress]('ann@example.com')).toStrictEqual({ principal: 'ann' })
      expect(await realm[hooks.lookUpAddress]('both@example.com')).toStrictEqual({})
      expect(await realm[hooks.lookUpAddress]('nobody@example.com')).toBeUndefined()
      expect(plain[hooks.lookUpAddress]).toBeUndefined()
    })

    test.each([
      ['an attribute', { ...SETTINGS, emailQuery: undefined }],
      ['emailQuery', { emailQuery: EMAIL }],
      [
        'more columns',
        { emailQuery: 'select u.username as who, u.email, u.id from users u where u.email = ? limit 2' },
      ],
      ['an expression', { emailQuery: 'select lower(username), email from users where ? = email' }],
    ])("an account's address comes from %s", async (_, settings) => {
      await add(8, 'bob', 'bob@example.com')
      await add(9, 'eve', null)
      const realm = realmOn(clientOf(db), settings)
      expect(await realm[hooks.addressOf]('ann')).toBe('Ann@example.com')
      for (const name of ['eve', 'ANN', 'nobody']) expect(await realm[hooks.addressOf](name), name).toBeUndefined()
    })

    test.each([
      undefined,
      'select username, email from users where id in (select id from users where email = ?)',
      'select username from users where email = ?',
    ])('it has no address, and no error, with the emailQuery %s', async (emailQuery) => {
      expect(await realmOn(clientOf(db), { emailQuery })[hooks.addressOf]('ann')).toBeUndefined()
    })

    test('an outage is not taken for an account without an address', async () => {
      await db.admin('drop table users')
      const realm = realmOn(clientOf(db), { emailQuery: EMAIL })
      await expect(realm[hooks.addressOf]('ann')).rejects.toBeInstanceOf(UnavailableError)
    })

    test('a name in another case is found, if the query can be asked that', async () => {
      await add(8, 'Bob', null)
      expect(await realmWith()[hooks.hasLookAlike]('bOB')).toBe(true)
      expect(await realmWith()[hooks.hasLookAlike]('eve')).toBe(false)
      const authenticationQuery = 'select password from users where ? in (username)'
      expect(await realmWith({ authenticationQuery })[hooks.hasLookAlike]('bOB')).toBe(false)
    })

    test('a password is replaced only while the account has the old one', async () => {
      const realm = realmWith()
      const ann = await realm[hooks.describeAccount]('ann')
      const replace = (account) => realm[hooks.replaceCredentials](account, NEW_HASH)
      expect(await replace({ ...ann, credentials: 'Secret' })).toBe(false)
      expect(await replace({ ...ann, credentials: undefined })).toBe(false)
      expect(await replace({ ...ann, id: '6' })).toBe(false)
      expect(await passwordOf(db, 'ann')).toBe('secret')
      expect(await replace(ann)).toBe(true)
      expect(await passwordOf(db, 'ann')).toBe(NEW_HASH)
      await setAnn("password = '!'")
      await expect(replace(ann)).rejects.toBeInstanceOf(DisabledAccountError)
    })

    test('an account without a password gets its first', async () => {
      await setAnn('password = null')
      const realm = realmWith({ passwordOptional: true })
      expect(await realm[hooks.replaceCredentials](await realm[hooks.describeAccount]('ann'), NEW_HASH)).toBe(true)
      expect(await passwordOf(db, 'ann')).toBe(NEW_HASH)
    })

    test('a reset that lands just before the transaction holds', async () => {
      const realm = realmWith()
      const ann = await realm[hooks.describeAccount]('ann')
      realm[hooks.describeAccount] = async () => {
        await setAnn("password = 'reset'")
        return ann
      }
      expect(await realm[hooks.replaceCredentials](ann, NEW_HASH)).toBe(false)
      expect(await passwordOf(db, 'ann')).toBe('reset')
    })

    test('of several changes at once, one is stored', async () => {
      const hashes = ['one', 'two', 'three']
      const ann = await realmWith()[hooks.describeAccount]('ann')
      const stored = await Promise.all(hashes.map((hash) => realmWith()[hooks.replaceCredentials](ann, hash)))
      expect(hashes.filter((_, at) => stored[at])).toEqual([await passwordOf(db, 'ann')])
    })

    test("an application's own setCredentials is not passed by", () => {
      const overriding = class extends JdbcRealm {
        setCredentials() {}
      }
      expect(subclassed(overriding)[hooks.replaceCredentials]).toBeUndefined()
      expect(realmWith({ setCredentials() {} })[hooks.replaceCredentials]).toBeUndefined()
      expect(realmWith({ passwordUpdateQuery: undefined })[hooks.replaceCredentials]).toBeUndefined()
    })
  })
}
