import { IncorrectCredentialsError, RedisCacheManager, UsernamePasswordToken } from 'express-shiro'
import { createClient } from 'redis'
import { describe, expect, onTestFinished, test } from 'vitest'
import { networkOf } from '../../src/support/network-of.ts'
import { DEFAULT_STORE } from '../sessions/site.ts'
import { load, outcome } from '../support/config.ts'
import { redisServer, startRedis } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { loginSite, tableOf } from './site.ts'

const LIMIT = 'securityManager.retryLimit'
const [WRONG, LOCKED] = ['IncorrectCredentialsError', 'ExcessiveAttemptsError']

function counting() {
  const [compared, hashed] = [[], []]
  const doCredentialsMatch = (token, { principal, credentials }) => {
    hashed.push(`${token.principal}/${token.credentials}`)
    // A lock's decoy has a made-up name.
    if (!/^[\da-f-]{36}$/.test(principal)) compared.push(principal)
    return String(token.credentials) === credentials
  }
  return { compared, hashed, doCredentialsMatch }
}

async function connected() {
  const client = await createClient({ url: (await startRedis()).url })
    .on('error', () => {})
    .connect()
  onTestFinished(() => client.destroy())
  return client
}

describe.each(['memory', ...(have('Redis', redisServer) ? ['Redis'] : [])])('counted in %s', (where) => {
  async function setUp(main, objects) {
    const cache = where === 'Redis' ? { cache: new RedisCacheManager(await connected()) } : {}
    const ini = `[main]\n${cache.cache ? 'securityManager.cacheManager = $cache' : ''}\n${main}`
    const environment = load(ini, { objects: { ...cache, ...objects } })
    const inTurn = async (...attempts) => {
      const results = []
      for (const attempt of attempts) results.push(await outcome(environment, ...attempt.split('/')))
      return results
    }
    return { ...environment, environment, inTurn }
  }

  const byAlias = (matcher) => ({
    credentialsMatcher: matcher,
    supports: () => true,
    getAuthenticationInfo: ({ principal }) => ({ principal: principal.trim().replace(/@.*/, ''), credentials: 'pw' }),
  })

  test('guesses count against the account that the realm finds, by whatever name', async () => {
    const matcher = counting()
    const { inTurn } = await setUp(`${LIMIT}.maxAttempts = 2`, { db: byAlias(matcher) })
    const results = await inTurn(
      ...['ann@x', ' ann', 'ann', '  ann', 'ann@y'].flatMap((name) => [`${name}/a`, `${name}/b`]),
    )
    expect([matcher.compared, results.at(-1)]).toEqual([['ann', 'ann'], LOCKED])
  })

  test('so they do in a realm that compares the password itself', async () => {
    let guesses = 0
    const getAuthenticationInfo = () => Promise.reject(new IncorrectCredentialsError(`guess ${++guesses}`))
    const { inTurn } = await setUp(`${LIMIT}.maxAttempts = 2`, { db: { supports: () => true, getAuthenticationInfo } })
    await inTurn(' ann/a', '  ann/b', 'ann/c', '   ann/d')
    expect(guesses).toBe(2)
  })

  test("unlock lifts the account's lock, and that of the names that led to it", async () => {
    const { inTurn, securityManager } = await setUp(`${LIMIT}.maxAttempts = 2`, { db: byAlias(counting()) })
    expect(await inTurn('ann@x/a', 'ann@x/b', 'ann@x/pw', 'ann/pw', 'bob/a', 'bob/b')).toEqual([
      WRONG,
      WRONG,
      LOCKED,
      LOCKED,
      WRONG,
      WRONG,
    ])
    await securityManager.unlock('ann')
    expect(await inTurn('ann@x/pw', 'ann/pw', 'bob/pw')).toEqual(['ok', 'ok', LOCKED])
  })

  test("an unlock for one account leaves the guesses at a namesake's and a look-alike's", async () => {
    const db = tableOf({ ross: {}, ros: {}, ann: {} })
    const { inTurn, securityManager } = await setUp(`${LIMIT}.maxAttempts = 1\n[users]\nann = secret`, { db })
    const unlock = (principal) =>
      securityManager.services.authentication.unlock(principal, { realm: db, account: { principal } })
    await inTurn('ross/a', 'ann/a')
    await Promise.all(['ros', 'ann'].map(unlock))
    expect(await inTurn('ross/pw', 'ann/pw')).toEqual([LOCKED, 'ok'])
    expect(await inTurn('ann/secret')).not.toEqual(['ok'])
    await unlock('ross')
    expect(await inTurn('ross/pw')).toEqual(['ok'])
  })

  test("a namesake's logins are guesses at the other account, but the same password is one guess", async () => {
    const [matcher, db] = [counting(), tableOf({ admin: {} })]
    const main = `${LIMIT}.maxAttempts = 2\niniRealm.credentialsMatcher = $matcher\n[users]\nadmin = secret`
    const { inTurn, securityManager } = await setUp(main, { matcher, db })
    expect(await inTurn('admin/pw', 'admin/pw', 'admin/pw', 'admin/secret')).toEqual(Array(4).fill('ok'))
    await securityManager.unlock('admin')
    matcher.compared.length = 0
    for (const guess of ['a', 'b', 'c', 'secret']) {
      db.accounts.admin.credentials = guess
      expect(await inTurn(`admin/${guess}`)).toEqual(['ok'])
    }
    expect(matcher.compared).toHaveLength(2)
  })

  describe.each([1, 2])('with %i realms', (realms) => {
    async function withAddress() {
      const matcher = counting()
      const getAuthenticationInfo = ({ principal }) =>
        ['ann', 'a@x'].includes(principal) ? { principal: 'ann', credentials: 'correct' } : undefined
      const db = { credentialsMatcher: matcher, supports: () => true, getAuthenticationInfo }
      const other = { ...db, getAuthenticationInfo: () => undefined }
      const site = await setUp(`${LIMIT}.maxAttempts = 2`, realms === 1 ? { db } : { db, other })
      return { ...site, matcher, db, other, authentication: site.securityManager.services.authentication }
    }

    test.each([
      ['ann', 'a@x', 'b@x'],
      ['a@x', 'ann', 'bob'],
    ])('once %s is locked, %s costs as many hashes as %s, however often', async (locked, own, unknown) => {
      const { inTurn, matcher } = await withAddress()
      await inTurn(`${locked}/a`, `${locked}/b`)
      const costs = []
      for (const name of [own, unknown].flatMap((one) => Array(4).fill(one))) {
        matcher.hashed.length = 0
        await inTurn(`${name}/wrong`)
        costs.push(matcher.hashed.length)
      }
      expect(costs).toEqual(Array(8).fill(realms))
    })

    test('isLocked follows the lock, and uses up no attempt', async () => {
      const { inTurn, authentication, db } = await withAddress()
      const only = { realm: db, account: { principal: 'ann' } }
      const ask = () => Promise.all([authentication.isLocked('ann', only), authentication.isLocked('ann')])
      await inTurn('a@x/a')
      for (let turn = 0; turn < 3; turn++) expect(await ask()).toEqual([false, false])
      expect(await inTurn('a@x/correct')).toEqual(['ok'])
      await inTurn('a@x/a')
      expect(await ask()).toEqual([false, false])
      await inTurn('a@x/b')
      expect([...(await ask()), await authentication.isLocked('bob')]).toEqual([true, true, false])
      await authentication.unlock('ann')
      expect(await ask()).toEqual([false, false])
    })

    test.runIf(realms === 2)("isLocked tells one realm's account from its namesake", async () => {
      const { inTurn, authentication, db, other } = await withAddress()
      await inTurn('a@x/a', 'a@x/b')
      const ask = (realm) => authentication.isLocked('ann', { realm, account: { principal: 'ann' } })
      expect([await ask(db), await ask(other)]).toEqual([true, false])
    })
  })

  test("a lock's decoy shows the matcher no guess, and no answer of the matcher changes the refusal", async () => {
    const matcher = counting()
    const { inTurn } = await setUp(`${LIMIT}.maxAttempts = 1`, { db: byAlias(matcher) })
    await inTurn('ann/a')
    const seen = []
    matcher.doCredentialsMatch = (token) => {
      seen.push(`${token.principal}/${token.credentials}`)
      throw new IncorrectCredentialsError('no')
    }
    expect(await inTurn('ann/pw', 'ann@x/pw')).toEqual([LOCKED, LOCKED])
    expect(seen).toEqual(Array(2).fill(expect.stringMatching(/^[\da-f-]{36}\/[\da-f]{2}$/)))
  })

  test('isLocked does not wait for the last attempt while that is under way', async () => {
    let during: boolean | undefined
    const doCredentialsMatch = async () => {
      during = await securityManager.services.authentication.isLocked('ann')
      return false
    }
    const { inTurn, securityManager } = await setUp(`${LIMIT}.maxAttempts = 1`, { db: byAlias({ doCredentialsMatch }) })
    await inTurn('ann/a')
    expect([during, await securityManager.services.authentication.isLocked('ann')]).toEqual([false, true])
  })

  test.each(['', `${LIMIT}.maxAttemptsPerAddress = 1`])('nobody is locked without maxAttempts: "%s"', async (main) => {
    const { inTurn, securityManager } = await setUp(main, { db: byAlias(counting()) })
    await inTurn('ann/a', 'ann/b')
    expect(await securityManager.services.authentication.isLocked('ann')).toBe(false)
  })

  test('an address is stopped whatever the names, and a success clears nothing', async () => {
    const { securityManager } = await setUp(`${LIMIT}.maxAttemptsPerAddress = 3\n[users]\nann = pw`)
    const from = (host, name, password) =>
      securityManager
        .createSubject()
        .login(new UsernamePasswordToken(name, password, { host }))
        .then(
          () => 'ok',
          (error) => error.name,
        )
    const results = []
    for (const [at, name] of ['a', 'b', 'ann', 'c', 'ann'].entries())
      results.push(await from(`2001:db8::${at}`, name, 'pw'))
    expect(results.map((result) => result.replace('UnknownAccountError', 'no'))).toEqual([
      'no',
      'no',
      'ok',
      'no',
      LOCKED,
    ])
    expect(await from('2001:db8:0:1::1', 'ann', 'pw')).toBe('ok')
  })
})

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['192.0.2.1:5000', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['2001:DB8:0:0:1::1%eth0', '2001:db8:0:0'],
  ['[2001:db8::1]:443', '2001:db8:0:0'],
  ['::1', '0:0:0:0'],
  ['anything', 'unknown'],
])('%s counts as %s', (host, network) => expect(networkOf(host)).toBe(network))

test("a browser with its user's token has a count of its own, for that user alone", async () => {
  const { client, loggedIn } = await loginSite(DEFAULT_STORE, `authc.loginPage = true\n${LIMIT}.maxAttempts = 2`)
  const tokens = await Promise.all(['ann', 'ann', 'Ann', 'bob'].map((name) => loggedIn(name, { rememberMe: 'on' })))
  const [own, guessing, lookAlike, other] = tokens.map((browser) => browser.closeBrowser())
  for (const _ of [1, 2]) await client().login('ann', 'guess')
  const getsIn = async (browser, ...passwords) => {
    let answer
    for (const password of passwords) answer = await browser.login('ann', password)
    return answer.status === 302
  }
  expect([await getsIn(client(), 'pw'), await getsIn(lookAlike, 'pw'), await getsIn(other, 'pw')]).toEqual([
    false,
    false,
    false,
  ])
  expect([await getsIn(guessing, 'a', 'b', 'pw'), await getsIn(own, 'typo', 'pw')]).toEqual([false, true])
  expect(await getsIn(client(), 'pw')).toBe(false)
})

test.runIf(have('Redis', redisServer))("a dead process's place in Redis lapses within 15 seconds", async () => {
  const client = await connected()
  const ledger = new RedisCacheManager(client).ledger()
  const limits = { maxAttempts: 1, lockoutMillis: 900_000 }
  expect([await ledger.reserve('k', 'a', limits), await ledger.reserve('k', 'b', limits)]).toEqual(['reserved', 'busy'])
  const key = 'shiro:1:attempts:k'
  await client.pExpire(key, 1000)
  await ledger.renew('k', 'a')
  expect(await client.pTTL(key)).toSatisfy((millis) => millis > 1000 && millis < 15_000)
})
