import {
  AuthenticationError,
  ConfigurationError,
  DisabledAccountError,
  defineRealm,
  PreAuthenticatedToken,
  UsernamePasswordToken,
} from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { AccountSource } from '../../src/authc/account-source.ts'
import { StoredNameToken } from '../../src/realms/sql/stored-name-token.ts'
import { Log } from '../../src/support/log.ts'
import * as hooks from '../../src/support/realm-hooks.ts'
import { GOOD, mailbox, OTHER, post, tokenIn } from '../account/support.ts'
import { projectWith, run } from '../authz/support.ts'
import { failureOf, load, logIn, outcome, silent } from '../support/config.ts'
import { start } from '../support/web.ts'

/** A store whose principals are numbers, and whose users type a name or an address in any case. */
function people() {
  const rows = [
    { principal: 1, id: 11n, name: 'ann', email: 'Ann@example.com', credentials: 'pw', displayName: 'Ann Lee' },
    { principal: 2, name: 'bob', email: 'bob@example.com', credentials: 'pw', closed: 1 },
    { principal: 3, name: 'eve', email: null, credentials: null, attributes: { team: 'red' } },
  ]
  const has = (value, typed) => value?.toLowerCase() === typed.toLowerCase()
  const get = async (principal) => rows.find((row) => row.principal === Number(principal))
  const functions = {
    find: async (typed) => rows.find(({ name, email }) => has(name, typed) || has(email, typed)),
    get,
    findByEmail: async (typed) => rows.find(({ email }) => has(email, typed)),
    grants: async () => ({ roles: ['editor'], permissions: ['own:read'] }),
    create: async (account) => rows[rows.push({ principal: rows.length + 1, ...account }) - 1],
    update: async (principal, change) => Object.assign(await get(principal), change),
  }
  return { rows, functions, users: defineRealm(functions) }
}

const giving = (answer) => defineRealm({ find: () => answer, get: () => answer, findByEmail: () => answer })
const answerTo = (realm, name, Token = UsernamePasswordToken) => realm.getAuthenticationInfo(new Token(name, 'pw'))

describe('its options', () => {
  const [find, get] = [() => undefined, () => undefined]

  test.each([
    [undefined, 'takes an object of functions'],
    [{ get }, 'needs find(typedName)'],
    [{ find }, 'needs get(principal)'],
    [{ find, get, findByMail: find }, 'no option "findByMail". Did you mean "findByEmail"?'],
    [{ find, get, credentialsMatcher: {} }, 'Settings go in [main]'],
    [{ find, get, list: [] }, '"list" of defineRealm() must be a function'],
    [{ find, get, delete: null }, '"delete" of defineRealm() must be a function'],
  ])('%o is refused', (definition, message) => {
    expect(() => defineRealm(definition)).toThrow(ConfigurationError)
    expect(() => defineRealm(definition)).toThrow(message)
  })

  test('an instance of a class keeps its this', async () => {
    class Store {
      ann = { principal: 'ann' }
      find() {}
      get() {
        return this.ann
      }
    }
    expect(await defineRealm(new Store()).hasAccount('ann')).toBe(true)
  })

  test('it lacks what it was not given', () => {
    const realm = defineRealm({ find, get, delete() {}, list: () => [] })
    for (const name of ['findByEmail', 'setCredentials', 'createAccount', 'upgradeCredentials', hooks.lookUpAddress])
      expect(realm[name], String(name)).toBeUndefined()
  })

  test('[main] names it and sets it, as any realm', () => {
    const { users } = people()
    const main = '[main]\nm = PasswordMatcher\nusers.credentialsMatcher = $m\nusers.authenticationCachingEnabled = true'
    const [realm] = load(main, { objects: { users } }).securityManager.realms
    expect(realm).toMatchObject({ name: 'users', authenticationCachingEnabled: true, givesStoredName: true })
    expect(realm.credentialsMatcher.constructor.name).toBe('PasswordMatcher')
    expect(failureOf('[main]\nusers.table = x', { objects: { users } }).message).toContain('It has: name, ')
  })
})

describe('its accounts', () => {
  test('a typed name logs in under the stored one', async () => {
    const { users } = people()
    const environment = load('', { objects: { users } })
    expect((await logIn(environment, 'ANN@example.com', 'pw')).principal).toBe('1')
    expect(await outcome(environment, 'ann', 'wrong')).toBe('IncorrectCredentialsError')
    expect(await outcome(environment, '1', 'pw')).toBe('UnknownAccountError')
    expect((await answerTo(users, 'ann'))[hooks.accountFacts]).toEqual({ id: '11', displayName: 'Ann Lee' })
    expect((await answerTo(users, '1', StoredNameToken)).credentials).toBe('pw')
    expect(await answerTo(users, 'ann', StoredNameToken)).toBeUndefined()
  })

  test.each(['bob', 'eve'])('%s, closed or without a password, costs one comparison and never passes', async (name) => {
    const { users } = people()
    let comparisons = 0
    users.credentialsMatcher = { doCredentialsMatch: () => ++comparisons > 0 }
    expect(await outcome(load('', { objects: { users } }), name, 'pw')).toBe('IncorrectCredentialsError')
    expect(comparisons).toBe(1)
  })

  test('without a password, only an open account comes in', async () => {
    const { securityManager } = load('', { objects: { users: people().users } })
    const subject = securityManager.createSubject()
    await expect(subject.login(new PreAuthenticatedToken('2', { realm: 'users' }))).rejects.toThrow(
      DisabledAccountError,
    )
    await subject.login(new PreAuthenticatedToken('3', { realm: 'users' }))
    expect(subject.attributes).toEqual({ team: 'red' })
  })

  test.each([{ closed: true }, { closed: 'no' }, { closed: new Date(0) }, { credentials: '!' }, { credentials: '' }])(
    '%o closes one, which keeps its name and its address',
    async (more) => {
      const realm = giving({ principal: 'ann', email: 'ann@example.com', ...more })
      expect(await realm.hasAccount('ann')).toBe(false)
      expect(await realm.findByEmail('ann@example.com')).toBeUndefined()
      expect(await realm[hooks.lookUpAccount]('ann')).toMatchObject({ principal: 'ann' })
      expect(await realm[hooks.lookUpTyped]('ann')).toBe('ann')
      expect(await realm[hooks.lookUpAddress]('ann@example.com')).toEqual({ principal: 'ann' })
    },
  )

  test('a stored name is exact, however loosely get() reads it', async () => {
    const { users } = people()
    expect(users[hooks.givesIds]).toBe(true)
    expect(await users[hooks.lookUpAccount]('1')).toEqual({
      principal: '1',
      id: '11',
      email: 'Ann@example.com',
      displayName: 'Ann Lee',
      credentials: 'pw',
    })
    expect(await users.hasAccount('01')).toBe(false)
    expect(await users[hooks.lookUpAccount]('01')).toBeUndefined()
    expect(await giving({ principal: 'ann' }).hasAccount('ANN')).toBe(false)
  })

  test.each([undefined, '', 'a\0b', { $ne: null }])('the name %o reaches no function', async (name) => {
    expect(await giving({ principal: 'ann' })[hooks.lookUpTyped](name)).toBeUndefined()
  })

  test.each([
    [[{ principal: 'ann' }], 'must give one account'],
    [true, 'must give one account'],
    [{ name: 'ann' }, 'without a "principal"'],
    [{ principal: '' }, '"principal" is not text'],
    [{ principal: 'ann', id: 2 ** 53 }, '"id" is not text'],
    [{ principal: 'ann', id: {} }, '"id" is not text'],
    [{ principal: 'ann', credentials: 1234 }, '"credentials" is not text or bytes'],
    [{ principal: 'ann', email: ['a@example.com'] }, '"email" is not text'],
    [{ principal: 'ann', attributes: new Map() }, '"attributes" is not an object'],
    [{ principal: 'ann', close: true }, '"close". Did you mean "closed"?'],
    [{ principal: 'ann', isClosed: true }, 'Did you mean "closed"?'],
    [{ principal: 'ann', credential: 'pw' }, 'Did you mean "credentials"?'],
    [{ principal: 'ann', display_name: 'Ann' }, 'Did you mean "displayName"?'],
    [{ principal: 'ann', ID: 1 }, 'Did you mean "id"?'],
  ])('%o is an outage that says why', async (answer, message) => {
    const failure = await logIn(load('', { objects: { users: giving(answer) } }), 'ann', 'pw').catch((error) => error)
    expect(failure).toMatchObject({ status: 503, message: expect.stringContaining(message) })
  })

  test("a row's other columns are let be", async () => {
    const row = { principal: 'ann', ip: '', roles: [], createdAt: 0, closed: false, closedAt: null }
    expect(await giving(row).hasAccount('ann')).toBe(true)
  })

  test('mail never goes to an address that was only typed', async () => {
    await expect(giving({ principal: 'ann' }).findByEmail('ann@example.com')).rejects.toThrow('without its "email"')
  })

  test('the authentication cache keeps the id through JSON, and reads an entry without one', async () => {
    const { users, rows } = people()
    const entries = new Map()
    const cache = {
      get: (key) => (entries.has(key) ? JSON.parse(entries.get(key)) : undefined),
      set: (key, value) => void entries.set(key, JSON.stringify(value)),
      delete: (key) => entries.delete(key),
      clear: () => entries.clear(),
    }
    Object.assign(users, { name: 'users', authenticationCachingEnabled: true })
    const options = {
      cacheManager: { getCache: () => cache },
      timeoutMillis: 5000,
      log: new Log(silent),
      application: '',
    }
    const source = new AccountSource(users, options)
    const find = () => source.find(new UsernamePasswordToken('ann', 'pw'))
    await find()
    rows.length = 0
    expect((await find())[hooks.accountFacts]).toEqual({ id: '11', displayName: 'Ann Lee' })
    const withoutFacts = (name, value) => (name === 'facts' ? undefined : value)
    for (const [key, text] of entries) entries.set(key, JSON.stringify(JSON.parse(text), withoutFacts))
    expect(await find()).toEqual({ principal: '1', credentials: 'pw', verified: false })
  })
})

describe('its roles', () => {
  const ROLES = '[roles]\neditor = doc:edit\nreader = doc:read\nadmin = *'
  const HIERARCHY = '[main]\nsecurityManager.authorizer.roleHierarchy = editor > reader'

  test.each([
    ['alone', ''],
    ['with a cache', 'cache = MemoryConstrainedCacheManager\nsecurityManager.cacheManager = $cache'],
    ['with a resolver', 'resolver = WildcardPermissionResolver\nusers.permissionResolver = $resolver'],
    ['without iniRealm among the realms', 'securityManager.realms = $users'],
  ])('[roles] gives them, and those below them, their permissions, %s', async (_, main) => {
    const environment = load(`${HIERARCHY}\n${main}\n${ROLES}`, { objects: { users: people().users } })
    const subject = await logIn(environment, 'ann', 'pw')
    const asked = ['own:read', 'doc:edit', 'doc:read', 'doc:delete']
    expect(asked.filter((one) => subject.isPermitted(one))).toEqual(['own:read', 'doc:edit', 'doc:read'])
  })

  test("[roles] still gives nothing to another realm's roles", async () => {
    const own = {
      supports: () => true,
      getAuthenticationInfo: () => ({ principal: 'ann', verified: true }),
      getAuthorizationInfo: () => ({ roles: ['admin'] }),
    }
    expect((await logIn(load(ROLES, { objects: { own } }), 'ann', 'pw')).isPermitted('doc:read')).toBe(false)
  })

  test.each([
    [['admin'], 'must give { roles, permissions }'],
    [{ role: ['admin'] }, 'Did you mean "roles"?'],
    [{ roles: 'admin' }, 'must be a list'],
  ])('grants() of %o is an outage that says why', async (answer, message) => {
    const users = defineRealm({ ...people().functions, grants: () => answer })
    const subject = await logIn(load('', { objects: { users } }), 'ann', 'pw')
    expect(() => subject.hasRole('admin')).toThrow(message)
  })
})

describe('the account pages', () => {
  const pages = (main = 'authc.signUpRealm = $users') => `[main]
    securityManager.publicUrl = http://app.test
    store = MemoryCredentialStore
    securityManager.credentialStore = $store
    authc.loginPage = true
    authc.mailer = $mailer
    authc.mailFrom = site@example.com
    ${main}
    [urls]
    /login/** = authc
    /account/** = authc, account
    /** = authc`
  const without = (name) => ({
    objects: { mailer: mailbox(), users: defineRealm({ ...people().functions, [name]: undefined }) },
  })

  test('sign-up, a change and a reset work through its functions', async () => {
    const [{ users, rows }, mailer] = [people(), mailbox()]
    const site = await start(pages(), { objects: { users, mailer } })
    const send = async (path, json, client = site.client()) =>
      expect((await post(client, path, json)).status, path).toBe(204)
    await send('/login/sign-up', { email: 'new@example.com' })
    await send('/login/sign-up/confirm', { token: tokenIn(await mailer.next()), username: 'zoe', newPassword: GOOD })
    expect(rows[3]).toMatchObject({ name: 'zoe', email: 'new@example.com', credentials: expect.stringMatching(/^\$/) })

    const client = site.client()
    await send('/login', { username: 'zoe', password: GOOD }, client)
    await send('/account/password', { currentPassword: GOOD, newPassword: OTHER }, client)
    await send('/login', { username: 'zoe', password: OTHER })

    await send('/login/forgot', { email: 'ann@example.com' })
    const mail = await mailer.next()
    expect(mail.to).toBe('Ann@example.com')
    await send('/login/reset', { token: tokenIn(mail), newPassword: GOOD })
    await send('/login', { username: 'ann', password: GOOD })
  })

  test('a new account gives its real principal, and takes the place of no other', async () => {
    const { users, functions } = people()
    const account = { principal: 'zoe', email: 'zoe@example.com', credentials: 'hash' }
    expect((await users.createAccount(account))[hooks.createdPrincipal]).toBe('4')
    await expect(users.createAccount({ ...account, principal: 'BOB' })).rejects.toThrow(AuthenticationError)
    const mute = defineRealm({ ...functions, create() {} })
    await expect(mute.createAccount({ ...account, principal: 'max' })).rejects.toThrow('must give the new account')
  })

  test('a closed account gets no password', async () => {
    const { users, rows } = people()
    await expect(users.setCredentials('2', 'hash')).rejects.toThrow(DisabledAccountError)
    expect(rows[1].credentials).toBe('pw')
  })

  test('start-up names the function that is missing', () => {
    expect(failureOf(pages(), without('create')).message).toContain('defineRealm() a create')
    expect(failureOf(pages(''), without('update')).message).toContain('defineRealm() a findByEmail and an update')
    const { warnings } = load(pages(), without('findByEmail'))
    expect(warnings.find(({ code }) => code === 'addresses-unknown').message).toContain('defineRealm() a findByEmail')
  })
})

test('start-up knows that it proves only passwords', () => {
  const ini = '[main]\nauthc.loginPage = true\n[urls]\n/** = authc, mfa'
  expect(load(ini, { objects: { users: people().users } }).warnings).toMatchObject([{ code: 'mfa-unreachable' }])
})

test('shiro check says how to name it, and then takes its roles on trust', () => {
  const ini = '[main]\nauthc.loginPage = true\n[roles]\neditor = doc:edit\n[urls]\n/** = authc, roles[editor]'
  const project = projectWith({ 'shiro.ini': ini })
  expect(run(project, 'check').stdout).toContain('name it with --supplied')
  expect(run(project, 'check', '--supplied', 'users')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('no findings'),
  })
})
