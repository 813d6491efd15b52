import { DefaultCredentialsMatcher, LockedAccountError } from 'express-shiro'
import { DefaultPasswordService } from 'express-shiro/crypto'
import { expect, onTestFinished, test, vi } from 'vitest'
import { basic, sleep, start } from '../support/web.ts'

const hashOf = (password) => new DefaultPasswordService().encryptPassword(password)

async function api(main = '') {
  const account = { principal: 'ann', credentials: await hashOf('pw') }
  const db = {
    supports: () => true,
    getAuthenticationInfo: () => (account.locked ? Promise.reject(new LockedAccountError()) : account),
  }
  const { client } = await start(`[main]\n${main}\n[urls]\n/** = noSessionCreation, authcBasic`, { objects: { db } })
  const compare = vi.spyOn(DefaultCredentialsMatcher.prototype, 'doCredentialsMatch')
  onTestFinished(() => compare.mockRestore())
  return {
    account,
    ask: async (password) => [await client().status('/', basic('ann', password)), compare.mock.calls.length],
  }
}

test('a right password is hashed once, and a wrong one every time', async () => {
  const { ask } = await api()
  expect([await ask('pw'), await ask('pw'), await ask('no'), await ask('no'), await ask('pw')]).toEqual([
    [200, 1],
    [200, 1],
    [401, 2],
    [401, 3],
    [200, 3],
  ])
})

test('a lock or a changed password takes effect at once', async () => {
  const { ask, account } = await api()
  await ask('pw')
  account.locked = true
  expect((await ask('pw'))[0]).toBe(401)
  Object.assign(account, { locked: false, credentials: await hashOf('new') })
  expect([(await ask('pw'))[0], (await ask('new'))[0]]).toEqual([401, 200])
})

test.each([0, 20])('with successCacheMillis = %i, it is hashed again', async (millis) => {
  const { ask } = await api(`authcBasic.successCacheMillis = ${millis}`)
  await ask('pw')
  await sleep(millis * 2)
  expect(await ask('pw')).toEqual([200, 2])
})
