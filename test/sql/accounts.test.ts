import { JdbcRealm, MemoryCredentialStore } from 'express-shiro'
import Libsql from 'libsql'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { byPrincipal } from '../../src/realms/sql/by-principal.js'
import { failureOf, load } from '../support/config.js'
import { storeContract } from './store-suite.js'

const objects = { db: new Libsql(':memory:'), lone: new pg.Client() }
const iniWith = (more) => `[main]\nrealm = JdbcRealm\nrealm.dataSource = $db\n${more}`
const realmWith = (more, options?) => load(iniWith(more), { objects, ...options }).securityManager.realms[0]
const ACCOUNT = 'realm.accountQuery = select username as principal from users where email = ?'

describe('MemoryCredentialStore', () => storeContract(() => Array(2).fill(new MemoryCredentialStore())))

test('the stores are reviewed in [main]', () => {
  const { warnings } = load(iniWith('store = MemoryCredentialStore\nsecurityManager.credentialStore = $store'), {
    objects,
  })
  expect(warnings.map(({ code }) => code)).toContain('memory-credential-store')
  expect(failureOf('[main]\nstore = SqlCredentialStore').reason).toContain('dataSource is not set')
  const named = '[main]\nstore = SqlCredentialStore\nstore.dataSource = $db\nstore.tableName = a; drop table users'
  expect(failureOf(named, { objects })).toMatchObject({ line: 4, reason: expect.stringContaining('tableName') })
})

test('givesStoredName follows accountQuery until it is assigned', () => {
  class Promising extends JdbcRealm {
    givesStoredName = true
  }
  const lines = ['', ACCOUNT, 'realm.givesStoredName = true', `realm.givesStoredName = false\n${ACCOUNT}`]
  expect(lines.map((line) => realmWith(line).givesStoredName)).toEqual([false, true, true, false])
  expect(new Promising().givesStoredName).toBe(true)
})

test.each([
  ['findByEmail', 'emailQuery'],
  ['setCredentials', 'passwordUpdateQuery'],
  ['createAccount', 'signUpQuery'],
])("%s is there only with %s, and the application's own wins", (method, setting) => {
  class Own extends JdbcRealm {
    [method]() {
      return 'own'
    }
  }
  expect(new JdbcRealm()[method]).toBeUndefined()
  expect(Object.assign(new JdbcRealm(), { [setting]: 'x' })[method]).toBeTypeOf('function')
  expect(Object.assign(new Own(), { [setting]: 'x' })[method]()).toBe('own')
  expect(Object.assign(new JdbcRealm(), { [method]: () => 'assigned' })[method]()).toBe('assigned')
})

test.each([
  ['accountQuery = select username from users where email = ?', 'as "principal"'],
  ['accountQuery = select username as principal from users where email = ? or username = ?', 'must have one ?'],
  ['emailQuery = select username, email from users', 'for the address'],
  ['passwordUpdateQuery = update users set password = ?, salt = ?', 'after "where"'],
  ['signUpQuery = insert into users values (?, ?)', 'three ?'],
  ['signUpQuery = insert or replace into users values (?, ?, ?)', 'must not replace'],
  ['signUpQuery = insert into users values (?, ?, ?) on conflict (username) do update set a = 1', 'must not replace'],
  ['signUpQuery = insert into users values (?, ?, ?) on duplicate key update a = 1', 'must not replace'],
])('%s is refused on its line', (line, reason) => {
  expect(failureOf(iniWith(`realm.${line}`), { objects })).toMatchObject({
    line: 4,
    reason: expect.stringContaining(reason),
  })
})

test('a password is not changed over a lone connection', () => {
  const more = 'realm.dataSource = $lone\nrealm.passwordUpdateQuery = update users set password = ? where username = ?'
  expect(failureOf(iniWith(more), { objects }).reason).toContain('Give the realm a pool')
})

test.each(['idColumn', 'displayNameColumn'])('%s needs accountQuery', (name) => {
  expect(failureOf(iniWith(`realm.${name} = 1`), { objects }).reason).toContain(
    `${name} names a column of accountQuery`,
  )
  expect(realmWith(`${ACCOUNT}\nrealm.${name} = 1`)[name]).toBe('1')
})

test('attributeNames without accountQuery is warned of', () => {
  const { warnings } = load(iniWith('realm.attributeNames = email'), { objects })
  expect(warnings.map(({ code }) => code)).toContain('attributes-unread')
})

test.each([
  "where email = ? || '@example.com'",
  "where email = concat(?, '@example.com')",
  'where digest = md5(?)',
  'where cast(id as char) = ?',
  'where id::text = ?',
  'where id = ?::int',
  'where email <> ?',
  'where email = ? limit 1 offset 1',
  'where email = ? union select 1',
  'where id = (select id from addresses where address = ?)',
])('"%s" is not turned round', (rest) => {
  expect(byPrincipal(`select name as principal from users ${rest}`, 'postgresql')).toBeUndefined()
})

test('quoted names are turned round, and a sum over the one account is not', () => {
  expect(byPrincipal('select `n` principal from u where u.`e mail` = ? # ?', 'mysql')).toMatch(
    /u.`e mail` = +u.`e mail`/,
  )
  expect(byPrincipal('select n principal, count(*) from u where e = ?', 'mysql')).toBeUndefined()
})
