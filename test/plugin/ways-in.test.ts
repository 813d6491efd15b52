import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { defineRealm, MemoryCredentialStore } from 'express-shiro'
import { PreAuthenticatedToken } from 'express-shiro/plugin'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { failureOf } from '../support/config.ts'
import { inRepository } from '../support/processes.ts'
import { start } from '../support/web.ts'
import { endpoint, ini, JSON_ONLY, withParts } from './support.ts'

const STORE = 'securityManager.credentialStore = $store'

/** It has only ann, and cannot store a password. */
function realmOf(row) {
  const get = (principal) => (principal === 'ann' ? { principal, email: 'ann@a.test', ...row } : undefined)
  return defineRealm({ find: get, get, findByEmail: () => get('ann') })
}

describe('logIn', () => {
  const factor = {
    enrolledKinds: () => [],
    supports: (token) => token.isCard === true,
    identify: () => ({ realm: 'staff', principal: 'ann', kind: 'card' }),
    verify() {},
    remove() {},
  }
  async function attempt(token, options) {
    const logIn = endpoint('POST', '/card', (request) => request.logIn(token, options))
    const { client, errors } = await start(ini('securityManager.factors = $factor', undefined, ''), {
      objects: { users: realmOf({}), staff: realmOf({}), factor },
      ...withParts({ endpoints: [logIn] }, { ways: ['card'] }),
    })
    const { status } = await client().post('/login/card', {}, JSON_ONLY)
    return { status, error: errors[0]?.message }
  }

  test.each([
    ['a name that it has', new PreAuthenticatedToken('ann'), 'users', 204],
    ['a name that it does not have', new PreAuthenticatedToken('ghost'), 'users', 401],
    ['a token for it', new PreAuthenticatedToken('ann', { realm: 'users' }), 'users', 204],
    ['a token for another realm', new PreAuthenticatedToken('ann', { realm: 'staff' }), 'users', 401],
    ['a factor of its account', { isCard: true }, 'staff', 204],
    ["a factor of another realm's account", { isCard: true }, 'users', 401],
  ])('with a realm, and %s', async (_, token, realm, status) => {
    expect(await attempt(token, { way: 'card', realm })).toMatchObject({ status })
  })

  test.each([
    [new PreAuthenticatedToken('ghost'), { way: 'card', relm: 'users' }, 'Did you mean "realm"?'],
    [new PreAuthenticatedToken('ghost'), undefined, 'like { way }'],
    ['ann', { way: 'card' }, 'takes a token'],
  ])('refuses %o with %o', async (token, options, message) => {
    expect(await attempt(token, options)).toEqual({ status: 500, error: expect.stringContaining(message) })
  })
})

describe('mail without a realm that can store a password', () => {
  const main = `${STORE}\nsecurityManager.publicUrl = https://a.test\nauthc.mailer = $mailer\nauthc.mailFrom = a@a.test`
  const file = ini(main, undefined, '')
  const objectsWith = (row) => ({ users: realmOf(row), store: new MemoryCredentialStore(), mailer: { sendMail() {} } })

  async function mailing(row = {}) {
    const given = {}
    const setup = ({ outbox, site }) => void Object.assign(given, { links: outbox().linksTo('/open'), site })
    return { ...(await start(file, { objects: objectsWith(row), ...withParts(setup) })), ...given }
  }

  test('serves a plug-in, and there is no reset', async () => {
    const { client, guard } = await mailing()
    expect(guard.environment.warnings).toEqual([])
    expect((await client().get('/login')).text).not.toContain('/login/forgot')
  })

  test('stops start-up if no plug-in uses it', () => {
    expect(failureOf(file, { objects: objectsWith({}), ...withParts({}) })).toMatchObject({
      line: 5,
      reason: expect.stringContaining('no realm can reset a password'),
    })
  })

  test('a link is not for a later account of the same name and address', async () => {
    const row = { id: 1 }
    const { links, site } = await mailing(row)
    const [{ email, ...account }] = await site.accounts.withAddress('ann@a.test')
    const target = { account, email }
    const link = await links.find(new URL(await links.issue(email, target)).searchParams.get('token'))
    expect(await link.isFor(target)).toBe(true)
    row.id = 2
    expect(await link.isFor(target)).toBe(false)
    await expect(link.isFor({ account: 'ann', email })).rejects.toThrow(TypeError)
    await expect(links.issue(email, { account: 'ann', email })).rejects.toThrow(TypeError)
  })
})

test("the guide's PIN locks after five misses, for 15 minutes", async () => {
  const [, source] = /^```ts\n(.*?)^const app = /ms.exec(readFileSync(inRepository('docs/plugins.md'), 'utf8'))
  const path = inRepository(`test/plugin/.guide-${process.pid}.ts`)
  writeFileSync(path, `${source}export { helpDesk, ini }`)
  onTestFinished(() => rmSync(path))
  const guide = await import(path)
  const { client } = await start(guide.ini, {
    plugins: [guide.helpDesk],
    objects: { store: new MemoryCredentialStore() },
  })
  const statusAfter = async (...pins) => {
    const ann = client()
    await ann.login('ann', 'change-me')
    for (const pin of pins) await ann.post('/login/pin', { pin }, JSON_ONLY)
    return (await ann.get('/', JSON_ONLY)).status
  }
  const first = client()
  await first.login('ann', 'change-me')
  await first.post('/account/pin', { pin: '246810' })
  await statusAfter(...Array(5).fill('000000'))
  expect(await statusAfter('246810')).toBe(401)
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 15 * 60_000 })
  onTestFinished(() => void vi.useRealTimers())
  expect(await statusAfter('246810')).toBe(200)
})
