import { readFileSync } from 'node:fs'
import { RedisCacheManager } from 'express-shiro'
import { createClient } from 'redis'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { OURS, sessionSite, THEIRS } from '../sessions/site.ts'
import { load, logIn, outcome } from '../support/config.ts'
import { redisServer, startRedis } from '../support/processes.ts'
import { have } from '../support/programs.ts'

// Users have such values in their stores and files. Add samples; never change or remove one.
const sample = (name) => readFileSync(new URL(name, import.meta.url))
const stored = JSON.parse(sample('stored.json'))
afterEach(() => vi.useRealTimers())

test.each(stored.sessions)(
  'sessions, tokens and records %# still mean the same',
  async ({ own, now, entries, visitors }) => {
    vi.setSystemTime(now)
    const { client, store } = await sessionSite(own ? OURS : THEIRS)
    for (const [id, data] of Object.entries(entries)) store.entries.set(id, JSON.stringify(data))
    for (const { about, cookie, principal, cart } of visitors) {
      const seen = [
        (await client().get('/', { cookie })).json.principal,
        (await client().get('/data', { cookie })).json.cart,
      ]
      expect(seen, about).toEqual([principal, cart])
    }
  },
)

test.runIf(have('Redis', redisServer))('cache entries and a lock in Redis still mean the same', async () => {
  const client = await createClient({ url: (await startRedis()).url })
    .on('error', () => {})
    .connect()
  onTestFinished(() => client.destroy())
  for (const [key, value] of Object.entries(stored.redis))
    await (typeof value === 'string' ? client.set(key, value) : client.hSet(key, value))
  const db = {
    supports: () => true,
    authenticationCachingEnabled: true,
    getAuthenticationInfo() {},
    getAuthorizationInfo() {},
  }
  const main = '[main]\nsecurityManager.cacheManager = $cache\nsecurityManager.retryLimit.maxAttempts = 1'
  const environment = load(main, { objects: { db, cache: new RedisCacheManager(client) } })
  const ann = await logIn(environment, 'ann', 'pw')
  expect([ann.hasRole('admin'), ann.isPermitted('doc:x'), await outcome(environment, 'eve', 'x')]).toEqual([
    true,
    true,
    'ExcessiveAttemptsError',
  ])
})

test('a shiro.ini still loads, and means the same', async () => {
  const environment = load(sample('first.ini'))
  const bob = await logIn(environment, 'bob', 'change-me-too')
  expect([environment.warnings, bob.isPermitted('article:update'), bob.hasRole('admin')]).toEqual([[], true, false])
})
