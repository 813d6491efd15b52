import session from 'express-session'
import { shiro } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { DEFAULT_STORE, OURS, THEIRS } from '../sessions/site.ts'
import { silent } from '../support/config.ts'
import { basic, start } from '../support/web.ts'
import { bearer, loginSite, MANAGER, MINUTE, skip, tableOf, tokensOf } from './site.ts'

const remember = { rememberMe: 'on' }
const whoAre = (...clients) => Promise.all(clients.map((client) => client.who()))
const idOf = ({ activeLogin }) => activeLogin.id

describe.each([OURS, THEIRS, DEFAULT_STORE])('%s', (mode) => {
  test('the list has each login once, with its browser and last use, and endLogin ends one', async () => {
    const { client, loggedIn, run, securityManager } = await loginSite(mode)
    const [phone, laptop] = [client(), client()]
    await phone.post('/login', { username: 'ann', password: 'pw', ...remember }, { 'user-agent': 'P'.repeat(999) })
    skip(1)
    await laptop.login('ann', 'pw')
    await loggedIn('bob')
    const at = Date.now()
    skip(5 * MINUTE)
    const fromToken = phone.copy().closeBrowser()
    const ids = [await run(fromToken, idOf), await run(laptop, idOf)]
    const shared = {
      principal: 'ann',
      way: 'form',
      host: '127.0.0.1',
      lastSeenAt: at + 5 * MINUTE,
      expiresAt: undefined,
    }
    const factors = [{ kind: 'password', at: expect.any(Number) }]
    expect(await securityManager.listLogins('ann')).toEqual([
      { ...shared, factors, id: ids[0], at: expect.any(Number), userAgent: 'P'.repeat(256) },
      { ...shared, factors, id: ids[1], at, userAgent: undefined },
    ])
    expect([await securityManager.endLogin('bob', ids[0]), await securityManager.endLogin('ann', ids[0])]).toEqual([
      false,
      true,
    ])
    expect(await whoAre(phone, fromToken, laptop)).toEqual([null, null, 'ann'])
    await laptop.get('/logout')
    expect(await securityManager.listLogins('ann')).toEqual([])
  })

  test('an idle login leaves the list, unless it has a token', async () => {
    const { loggedIn, securityManager } = await loginSite(mode)
    await Promise.all([loggedIn(), loggedIn('ann', remember)])
    const before = await securityManager.listLogins('ann')
    skip(31 * MINUTE)
    expect([before.length, (await securityManager.listLogins('ann')).length]).toEqual([2, 1])
  })

  test('past the cap the oldest ends, and neither a second login nor a Basic client pushes one out', async () => {
    const { client, loggedIn, securityManager } = await loginSite(mode, `${MANAGER}.maxLoginsPerUser = 2`)
    const [first, second, other] = [await loggedIn('ann', remember), await loggedIn(), await loggedIn('Ann')]
    await second.login('ann', 'pw')
    for (let count = 0; count < 5; count++) await client().get('/basic', basic('ann', 'pw'))
    expect([await whoAre(first, second), (await securityManager.listLogins('ann')).length]).toEqual([['ann', 'ann'], 2])
    const third = await loggedIn()
    expect(await whoAre(first, second, third, other)).toEqual([null, 'ann', 'ann', 'Ann'])
  })

  test('the absolute timeout ends an active session, and its token then makes the user remembered', async () => {
    const { loggedIn } = await loginSite(mode, `${MANAGER}.absoluteTimeout = ${50 * MINUTE}`)
    const [plain, withToken] = [await loggedIn(), await loggedIn('ann', remember)]
    for (const _ of [1, 2]) {
      skip(20 * MINUTE)
      expect(await whoAre(plain, withToken)).toEqual(['ann', 'ann'])
    }
    skip(11 * MINUTE)
    expect([await plain.who(), (await withToken.get('/')).json.remembered]).toEqual([null, true])
  })

  test('revoke spares one login, but never revives one', async () => {
    const { loggedIn, run, securityManager } = await loginSite(mode)
    const [mine, stolen] = [await loggedIn('ann', remember), await loggedIn('ann', remember)]
    const [myId, stolenId] = [await run(mine, idOf), await run(stolen, idOf)]
    for (const _ of [1, 2]) await securityManager.revoke('ann', { except: myId })
    expect(await whoAre(mine, mine.copy().closeBrowser(), stolen.copy())).toEqual(['ann', 'ann', null])
    await securityManager.revoke('ann', { except: stolenId })
    expect(await whoAre(mine.copy(), stolen)).toEqual([null, null])
    const last = await loggedIn()
    const lastId = await run(last, idOf)
    await securityManager.revoke('ann')
    await securityManager.revoke('ann', { except: lastId })
    expect(await last.who()).toBe(null)
  })

  test('revoke can be kept to one realm', async () => {
    const db = tableOf({ ann: { credentials: 'other' } })
    const { client, loggedIn, securityManager } = await loginSite(mode, '', { objects: { db } })
    const [inFile, inTable] = [await loggedIn(), client()]
    await inTable.login('ann', 'other')
    expect(await securityManager.listLogins('ann')).toHaveLength(2)
    await securityManager.revoke('ann', { realm: 'db' })
    expect(await whoAre(inFile, inTable)).toEqual(['ann', null])
    await expect(securityManager.revoke('ann', { realm: 'bd' })).rejects.toThrow('no realm "bd"')
    await expect(securityManager.revoke('ann', { expect: 'x' })).rejects.toThrow(TypeError)
  })

  test('revokeAll ends every session and token, and a login straight afterwards works', async () => {
    const api = tokensOf({ t: { principal: 'zoe', loginDetails: { stateless: true, issuedAt: Date.now() - 1 } } })
    const { client, loggedIn, securityManager } = await loginSite(mode, '', { objects: { api } })
    const earlier = [await loggedIn(), (await loggedIn('bob', remember)).closeBrowser()]
    await securityManager.revokeAll()
    expect(await whoAre(...earlier, await loggedIn())).toEqual([null, null, 'ann'])
    expect([await client().status('/bearer', bearer('t')), await securityManager.listLogins('bob')]).toEqual([401, []])
  })

  test('accountCheckMillis ends the login of an account that is gone, and an outage ends nothing', async () => {
    const db = tableOf({ zoe: {}, max: {} })
    const { loggedIn } = await loginSite(mode, `${MANAGER}.accountCheckMillis = 5000`, { objects: { db } })
    const [zoe, max] = [await loggedIn('zoe'), await loggedIn('max')]
    delete db.accounts.zoe
    expect(await zoe.who()).toBe('zoe')
    skip(5001)
    const { hasAccount } = db
    db.hasAccount = () => Promise.reject(new Error('down'))
    expect(await max.status('/private')).toBe(503)
    db.hasAccount = hasAccount
    const copy = zoe.copy()
    expect(await whoAre(zoe, max)).toEqual([null, 'max'])
    db.accounts.zoe = {}
    expect(await copy.who()).toBe(null)
  })
})

describe.each([OURS, THEIRS])('a list that has lost an entry, with %s', (mode) => {
  const lose = ({ entries }) => {
    for (const key of entries.keys()) if (key.startsWith('shiro-l-')) entries.delete(key)
  }

  test('mends itself when the login is used', async () => {
    const { loggedIn, store, securityManager } = await loginSite(mode)
    const ann = await loggedIn()
    for (const wait of [0, 2 * MINUTE]) {
      lose(store)
      skip(wait)
      await ann.get('/')
      expect(await securityManager.listLogins('ann')).toHaveLength(1)
    }
  })

  test('does not keep a revocation from it', async () => {
    const { loggedIn, run, store, securityManager } = await loginSite(mode)
    const [mine, other] = [await loggedIn(), await loggedIn('ann', remember)]
    const except = await run(mine, idOf)
    lose(store)
    await securityManager.revoke('ann', { except })
    expect(await whoAre(mine, other)).toEqual(['ann', null])
  })

  test('is not caused by logins at once in one process, and stays bounded', async () => {
    const { loggedIn, securityManager } = await loginSite(mode)
    await Promise.all(Array.from({ length: 10 }, () => loggedIn()))
    expect(await securityManager.listLogins('ann')).toHaveLength(10)
    await Promise.all(Array.from({ length: 95 }, () => loggedIn()))
    expect(await securityManager.listLogins('ann')).toHaveLength(100)
  })
})

test("sibling mounts on one store have their own lists and caps, and one's timeout leaves the other's login", async () => {
  const ini = (main) =>
    `[main]\n${MANAGER}.maxLoginsPerUser = 1\n${main}\n[users]\nann = pw\n[urls]\n/login = authc\n/** = anon`
  const sibling = shiro({ ini: ini(`${MANAGER}.globalSessionTimeout = ${MINUTE}`), logger: silent })
  const before = (app) => app.use(session({ secret: 's', resave: false, saveUninitialized: false })).use('/b', sibling)
  const { client, securityManager } = await start(ini(''), { before, mount: '/a' })
  const ann = client()
  for (const mount of ['/a', '/b']) await ann.post(`${mount}/login`, { username: 'ann', password: 'pw' })
  const managers = [securityManager, sibling.environment.securityManager]
  const lists = await Promise.all(managers.map((manager) => manager.listLogins('ann')))
  expect([lists.map((list) => list.length), lists[0][0].id === lists[1][0].id]).toEqual([[1, 1], false])
  skip(2 * MINUTE)
  expect([await ann.who('/b/x'), await ann.who('/a/x'), await ann.who('/b/x')]).toEqual([null, 'ann', null])
})
