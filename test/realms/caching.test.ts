import {
  AuthorizingRealm,
  ExcessiveAttemptsError,
  HashedCredentialsMatcher,
  MemoryConstrainedCacheManager,
  RedisCacheManager,
} from 'express-shiro'
import { Md5Hash } from 'express-shiro/crypto'
import { createClient } from 'redis'
import { describe, expect, onTestFinished, test } from 'vitest'
import { MemoryLedger } from '../../src/cache/memory-ledger.ts'
import { load, logIn, outcome } from '../support/config.ts'
import { redisServer, startRedis } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { signal, sleep } from '../support/web.ts'

const MANAGERS = [['memory', async () => new MemoryConstrainedCacheManager()]]
if (have('Redis', redisServer)) {
  MANAGERS.push([
    'Redis',
    async () => {
      const client = await createClient({ url: (await startRedis()).url })
        .on('error', () => {})
        .connect()
      onTestFinished(() => client.destroy())
      return new RedisCacheManager(client)
    },
  ])
}

/** Ignores case unless `strict`, and takes an e-mail address for its name. */
class Table extends AuthorizingRealm {
  passwords = new Map([
    ['ann', 'pw'],
    ['bob', 'pw2'],
  ])
  roles = ['admin']
  permissions = []
  strict = false
  lookups = 0
  grantLookups = 0
  compared = []
  pause
  credentialsMatcher = {
    doCredentialsMatch: async (token, { credentials }) => {
      this.compared.push(`${token.username}/${token.credentials}`)
      await sleep(2)
      return String(token.credentials) === String(credentials)
    },
  }

  async doGetAuthenticationInfo({ username }) {
    this.lookups++
    const principal = username.split('@')[0]
    const password = this.passwords.get(this.strict ? principal : principal.toLowerCase())
    await sleep(5)
    return password && { principal, credentials: Buffer.from(password) }
  }

  async doGetAuthorizationInfo() {
    this.grantLookups++
    const { roles, permissions } = this
    await (this.pause?.() ?? sleep(5))
    return { roles, permissions }
  }
}

const times = (count, work) => Promise.all(Array.from({ length: count }, (_, at) => work(at)))

describe.each(MANAGERS)('the %s cache manager', (_, create) => {
  async function setUp(main = '', table = new Table()) {
    const cache = await create()
    const environment = load(`[main]\nsecurityManager.cacheManager = $cache\n${main}`, { objects: { cache, table } })
    const isAdmin = async (name = 'ann') => (await logIn(environment, name, 'pw')).hasRole('admin')
    return { environment, table, isAdmin, manager: environment.securityManager }
  }

  test('gets, sets, deletes and clears, each cache by itself', async () => {
    const manager = await create()
    const [a, b] = [manager.getCache('a*'), manager.getCache('a:b')]
    await Promise.all([a.set('k', { n: [1] }), a.set('zero', 0), b.set('k', 'b')])
    expect([await manager.getCache('a*').get('k'), await a.get('zero'), await a.get('none')]).toEqual([
      { n: [1] },
      0,
      undefined,
    ])
    await a.delete('k')
    expect(await a.get('k')).toBeUndefined()
    await a.clear()
    expect([await a.get('zero'), await b.get('k')]).toEqual([undefined, 'b'])
  })

  test('entries expire, by a time that each cache can have', async () => {
    const manager = await create()
    manager.ttlMillisByCache.set('short', '30')
    for (const name of ['short', 'long']) await manager.getCache(name).set('k', 1)
    await sleep(80)
    expect([await manager.getCache('short').get('k'), await manager.getCache('long').get('k')]).toEqual([undefined, 1])
  })

  test('parallel misses make one lookup, and logout clears it', async () => {
    const { environment, table, isAdmin } = await setUp('table.authenticationCachingEnabled = true')
    await times(20, () => isAdmin())
    expect([await outcome(environment, 'ann', 'no'), table.lookups, table.grantLookups]).toEqual([
      'IncorrectCredentialsError',
      1,
      1,
    ])
    await (await logIn(environment, 'ann', 'pw')).logout()
    await isAdmin()
    expect([table.lookups, table.grantLookups]).toEqual([2, 2])
  })

  test('clearCache reaches every name that the user logs in by, and nobody else', async () => {
    const { environment, table, isAdmin, manager } = await setUp('table.authenticationCachingEnabled = true')
    await Promise.all([isAdmin('ANN'), isAdmin('ann@example.com'), logIn(environment, 'bob', 'pw2')])
    table.roles = []
    table.passwords.set('ann', 'new')
    await manager.clearCache('ann')
    expect(await outcome(environment, 'ann@example.com', 'pw')).toBe('IncorrectCredentialsError')
    expect([
      (await logIn(environment, 'ANN', 'new')).hasRole('admin'),
      (await logIn(environment, 'bob', 'pw2')).hasRole('admin'),
    ]).toEqual([false, true])
  })

  test('a lookup under way does not put the old roles back', async () => {
    const { table, isAdmin, manager } = await setUp()
    const [entered, release] = [signal(), signal()]
    table.pause = () => entered.fire() ?? release
    const slow = isAdmin()
    await entered
    Object.assign(table, { roles: [], pause: undefined })
    await manager.clearCache('ann')
    expect(await isAdmin()).toBe(false)
    release.fire()
    await slow
    expect(await isAdmin()).toBe(false)
  })

  test('a verified answer is neither cached nor shared', async () => {
    class Directory extends Table {
      async doGetAuthenticationInfo(token) {
        await sleep(5)
        return String(token.credentials) === 'pw' ? { principal: 'ann', verified: true } : undefined
      }
    }
    const { environment } = await setUp('table.authenticationCachingEnabled = true', new Directory())
    for (const passwords of [
      ['pw', 'no'],
      ['no', 'pw'],
    ]) {
      const results = await Promise.all(passwords.map((password) => outcome(environment, 'ann', password)))
      expect(results.map((result) => result === 'ok')).toEqual(passwords.map((password) => password === 'pw'))
    }
  })

  test('a permission object means the same when it comes from the cache', async () => {
    const { environment, table } = await setUp()
    table.permissions = [{ implies: (other) => String(other) === 'own', toJSON: () => '*' }]
    await logIn(environment, 'ann', 'pw')
    const ann = await logIn(environment, 'ann', 'pw')
    expect([ann.isPermitted('own'), ann.isPermitted('other')]).toEqual([true, false])
  })

  describe('the retry limit', () => {
    const LIMIT = 'securityManager.retryLimit.maxAttempts = 3'
    const inTurn = async (environment, ...attempts) => {
      const results = []
      for (const attempt of attempts) results.push(await outcome(environment, ...attempt.split('/')))
      return results.at(-1)
    }

    test.each(['ann', 'nobody'])('of 40 parallel wrong guesses for %s, 3 are compared', async (name) => {
      const { environment, table } = await setUp(LIMIT)
      const results = await times(40, () => outcome(environment, name, 'no'))
      const guesses = table.compared.filter((pair) => pair === `${name}/no`)
      expect([guesses.length, results.filter((result) => result === 'ExcessiveAttemptsError').length]).toEqual([3, 37])
    })

    test('40 parallel right ones all pass', async () => {
      const { environment } = await setUp(LIMIT)
      expect(new Set(await times(40, () => outcome(environment, 'ann', 'pw')))).toEqual(new Set(['ok']))
    })

    test('spellings count as one, and the lock lapses', async () => {
      const { environment } = await setUp(`${LIMIT}\nsecurityManager.retryLimit.lockoutMillis = 1500`)
      expect(await inTurn(environment, 'ANN/no', 'änn/no', 'ann /no', 'Ann/pw')).toBe('ExcessiveAttemptsError')
      await expect.poll(() => outcome(environment, 'ann', 'pw'), { timeout: 10_000 }).toBe('ok')
    })

    test('a success clears failures against the same account', async () => {
      const { environment } = await setUp(LIMIT)
      expect(await inTurn(environment, 'ANN/no', 'ann/no', 'Ann/pw', 'ann/no', 'ann/no', 'ann/pw')).toBe('ok')
    })

    test('but not those against a look-alike, or the same name in another realm', async () => {
      const { environment, table } = await setUp(`${LIMIT}\ntable.strict = true\n[users]\nbob = secret`)
      table.passwords.set('ANN', 'mine')
      expect(await inTurn(environment, 'ann/no', 'ann/no', 'ANN/mine', 'ann/no', 'ann/pw')).toBe(
        'ExcessiveAttemptsError',
      )
      expect(await inTurn(environment, 'bob/no', 'bob/no', 'bob/pw2', 'bob/no', 'bob/secret')).toBe(
        'ExcessiveAttemptsError',
      )
    })

    test('an outage is no failure, unless another realm compared the guess', async () => {
      const { environment, table } = await setUp(`${LIMIT}\n[users]\nzoe = pw`)
      const { passwords } = table
      table.passwords = undefined
      await inTurn(environment, ...Array(3).fill(['ann/pw', 'zoe/no']).flat())
      table.passwords = passwords
      expect([await outcome(environment, 'ann', 'pw'), await outcome(environment, 'zoe', 'pw')]).toEqual([
        'ok',
        'ExcessiveAttemptsError',
      ])
    })
  })
})

test('without a manager, nothing is cached; with one on a realm, that realm is', async () => {
  const lookups = async (main) => {
    const table = new Table()
    const environment = load(`[main]\ncache = EhCacheManager\n${main}`, { objects: { table } })
    for (const _ of [1, 2]) await logIn(environment, 'ann', 'pw')
    return [table.lookups, table.grantLookups]
  }
  expect([await lookups(''), await lookups('table.cacheManager = $cache')]).toEqual([
    [2, 2],
    [2, 1],
  ])
})

test('a memory cache is bounded', () => {
  const cache = load('[main]\nm = MemoryConstrainedCacheManager\nm.maxEntriesByCache[a.b] = 2')
    .getObject('m')
    .getCache('a.b')
  for (const key of ['x', 'y', 'z']) cache.set(key, key)
  expect(['x', 'y', 'z'].map(cache.get)).toEqual([undefined, 'y', 'z'])
})

test('a cache that is down is passed by, and clearCache says so', async () => {
  const down = () => Promise.reject(new Error('down'))
  const cache = { getCache: () => ({ get: down, set: down, delete: down, clear: down }) }
  const environment = load('[main]\nsecurityManager.cacheManager = $cache', { objects: { cache, table: new Table() } })
  expect((await logIn(environment, 'ann', 'pw')).hasRole('admin')).toBe(true)
  await expect(environment.securityManager.clearCache('ann')).rejects.toHaveProperty('status', 503)
})

test('a flood of other names lifts no lock, and resets no count', () => {
  const [ledger, limits] = [new MemoryLedger(100), { maxAttempts: 2, lockoutMillis: 600_000 }]
  const fail = (key) =>
    ledger.reserve(key, '', limits) === 'reserved' &&
    ledger.settle(key, '', { result: 'failure', accounts: [key] }, limits)
  for (const key of ['locked', 'locked', 'halfway']) fail(key)
  for (let name = 0; name < 2000; name++) for (const _ of [1, 2]) fail(`${name}`)
  fail('halfway')
  expect(['locked', 'halfway'].map((key) => ledger.reserve(key, '', limits))).toEqual(['locked', 'locked'])
})

test("the tutorials' own limit can be written from HashedCredentialsMatcher and a cache", async () => {
  class Limited extends HashedCredentialsMatcher {
    cacheManager
    async doCredentialsMatch(token, info) {
      const counts = this.cacheManager.getCache('retries')
      const count = ((await counts.get(token.principal)) ?? 0) + 1
      await counts.set(token.principal, count)
      if (count > 2) throw new ExcessiveAttemptsError()
      const matches = await super.doCredentialsMatch(token, info)
      if (matches) await counts.delete(token.principal)
      return matches
    }
  }
  const main =
    'c = MemoryConstrainedCacheManager\nm = Limited\nm.cacheManager = $c\nm.hashAlgorithmName = md5\niniRealm.credentialsMatcher = $m'
  const environment = load(`[main]\n${main}\n[users]\nann = ${new Md5Hash('pw')}`, { classes: { Limited } })
  const results = []
  for (const password of ['pw', 'no', 'no', 'pw']) results.push(await outcome(environment, 'ann', password))
  expect(results).toEqual(['ok', 'IncorrectCredentialsError', 'IncorrectCredentialsError', 'ExcessiveAttemptsError'])
})
