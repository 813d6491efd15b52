import { describe, expect, test } from 'vitest'
import { redisServer, startExample, startRedis } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { Client } from '../support/web.ts'

async function twoProcesses() {
  const redis = await startRedis()
  const env = { REDIS_URL: redis.url, SESSION_SECRET: 'shared by both' }
  const [a, b] = [(await startExample('redis', env)).port, (await startExample('redis', env)).port]
  const loggedIn = async (name, more) => {
    const client = new Client(a)
    expect((await client.login(name, 'change-me', more)).status).toBe(302)
    return client
  }
  const onBoth = (client, path) => Promise.all([a, b].map((port) => client.copy(port).status(path)))
  return { redis, a, b, loggedIn, onBoth }
}

describe.runIf(have('Redis', redisServer))('two processes on one Redis', () => {
  test('a login, a logout, a cleared role and a revocation hold on both', async () => {
    const { b, loggedIn, onBoth } = await twoProcesses()
    const [ann, bob, leaving] = [
      await loggedIn('ann'),
      await loggedIn('bob', { rememberMe: 'on' }),
      await loggedIn('bob'),
    ]
    expect(await onBoth(leaving, '/editor')).toEqual([200, 200])
    await leaving.copy(b).get('/logout')
    expect(await onBoth(leaving, '/editor')).toEqual([302, 302])

    expect(await onBoth(bob, '/editor')).toEqual([200, 200])
    expect((await ann.send('DELETE', '/admin/users/bob/roles')).status).toBe(204)
    expect(await onBoth(bob, '/editor')).toEqual([403, 403])

    const remembered = bob.copy().closeBrowser()
    expect(await onBoth(remembered, '/account')).toEqual([200, 200])
    expect((await ann.copy(b).post('/admin/users/bob/revoke')).status).toBe(204)
    expect([await onBoth(bob, '/account'), await onBoth(remembered, '/account')].flat()).toEqual([302, 302, 302, 302])
    expect(await onBoth(await loggedIn('bob'), '/account')).toEqual([200, 200])
  })

  test('failures on either count towards one lock', async () => {
    const { a, b } = await twoProcesses()
    const tryOn = async (port, password) =>
      (await new Client(port).send('POST', '/login', { json: { username: 'bob', password } })).status
    const right = await Promise.all(Array.from({ length: 12 }, (_, at) => tryOn(at % 2 ? a : b, 'change-me')))
    expect(new Set(right)).toEqual(new Set([204]))
    for (const port of [a, b, a, b, a]) expect(await tryOn(port, 'wrong')).toBe(401)
    expect([await tryOn(a, 'change-me'), await tryOn(b, 'change-me')]).toEqual([401, 401])
  })

  test('both give 503 while Redis is stopped or frozen, and recover', async () => {
    const { redis, a, loggedIn, onBoth } = await twoProcesses()
    const bob = await loggedIn('bob')
    for (const [down, up] of [
      [redis.stop, redis.start],
      [() => redis.signal('SIGSTOP'), () => redis.signal('SIGCONT')],
    ]) {
      await down()
      expect(await onBoth(bob, '/editor')).toEqual([503, 503])
      expect(await onBoth(bob, '/')).toEqual([200, 200])
      expect((await new Client(a).login('ann', 'change-me')).status).toBe(503)
      await up()
      await expect.poll(() => onBoth(bob, '/editor'), { timeout: 20_000 }).toEqual([200, 200])
    }
    expect(await onBoth(await loggedIn('ann'), '/account')).toEqual([200, 200])
  }, 90_000)
})
