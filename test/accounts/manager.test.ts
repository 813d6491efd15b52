import { PreAuthenticatedToken, UsernamePasswordToken } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { GOOD } from '../account/support.ts'
import { ask, codeOf, enrol, post, stopClock } from '../factors/support.ts'
import { tableOf } from '../login/site.ts'
import { load } from '../support/config.ts'
import { basic } from '../support/web.ts'
import { KINDS, newSite, newWorld, OWN_TOKENS, RETRY_LIMIT, SECOND_STEP, tokenOf } from './support.ts'

const NAMESAKE = { sections: '[users]\nann = in-file' }

describe.each(KINDS)('securityManager.accounts, on %s', (kind) => {
  test('find describes the account of exactly that stored name', async () => {
    stopClock()
    const site = await newSite(kind, { main: RETRY_LIMIT, ids: true })
    const plain = { principal: 'ann', realm: 'users', email: 'ann@example.com', closed: false, locked: false }
    expect(await site.accounts.find('ann')).toEqual({ ...plain, displayName: 'ann', factors: [] })
    for (const name of ['ANN', 'ann@example.com', 'nobody']) expect(await site.accounts.find(name)).toBeUndefined()
    await enrol(await site.loggedIn())
    await site.set('ann', 'full_name', 'Ann Lee')
    for (const guess of ['a', 'b']) await site.tryPassword('ann', guess)
    await site.accounts.close('ann')
    expect(await site.accounts.find('ann')).toMatchObject({
      displayName: 'Ann Lee',
      closed: true,
      locked: true,
      factors: expect.arrayContaining(['totp']),
    })
  })

  test('close ends logins and stops every way in, in every process, and open brings none back', async () => {
    const world = await newWorld(kind)
    const options = { main: OWN_TOKENS, urls: '/api = authcBearer' }
    const [site, other] = [await world.start(options), await world.start(options)]
    const [ann, token, sam] = [await site.loggedIn(), await site.remembered(), await site.loggedIn('sam')]
    await site.actAs(sam, 'ann')
    const link = await site.resetToken()
    await other.accounts.close('ann', { realm: 'users' })
    const vouched = new PreAuthenticatedToken('ann', { realm: 'users' })
    expect(await site.tryPassword('ann@example.com')).toMatch(/^401/)
    expect(await site.client().status('/basic', basic('ANN', 'old'))).toBe(401)
    expect(await site.client().status('/api', tokenOf('ann'))).toBe(401)
    expect(await site.useReset(link)).toBe(400)
    expect(await site.run(site.client(), (subject) => subject.login(vouched))).toBe('DisabledAccountError')
    expect(await site.run(await site.loggedIn('sam'), (subject) => subject.runAs('ann'))).toMatch(/Error$/)
    await other.accounts.open('ann')
    for (const client of [ann, token, sam]) expect(await client.who()).toBe(null)
    expect(await site.tryPassword()).toBe(204)
  })

  test('close stops a passkey and a login half made, and keeps the factors', async () => {
    stopClock()
    const site = await newSite(kind)
    const ann = await site.loggedIn()
    const [{ secret }, key, pending] = [await enrol(ann), await site.addPasskey(ann), await site.begin()]
    await site.accounts.close('ann')
    expect(await site.ownerOf(key)).toBe(null)
    expect((await post(pending, '/login/totp', { code: codeOf(secret) })).status).toBe(401)
    await site.accounts.open('ann')
    expect(await site.ownerOf(key)).toBe('ann')
  })

  test('a closing holds by name, and outlasts forget while the realm has the account', async () => {
    const site = await newSite(kind, { ids: true })
    await site.accounts.close('ann')
    await site.replace('ann')
    await site.accounts.forget('ann')
    expect(await site.tryPassword()).toMatch(/^401/)
    await site.remove('ann')
    const token = await site.signUpToken()
    expect(await site.confirm(token, 'ann')).toBe(409)
    await site.accounts.forget('ann')
    expect(await site.confirm(token, 'ann')).toBe(204)
    expect(await site.tryPassword('ann', GOOD)).toBe(204)
  })

  test.each([
    ['has', false],
    ['no longer has', true],
  ])('forget ends logins, and removes factors and links, of an account that the realm %s', async (_, isDeleted) => {
    const site = await newSite(kind)
    const [ann, link] = [await site.loggedIn(), await site.resetToken()]
    const key = await site.addPasskey(ann)
    const token = await site.rememberedBy(key)
    if (isDeleted) await site.remove('ann')
    await site.accounts.forget('ann')
    await site.replace('ann')
    for (const client of [ann, token]) expect(await client.who()).toBe(null)
    expect(await site.ownerOf(key)).toBe(null)
    expect(await site.useReset(link)).toBe(400)
    expect(await site.tryPassword()).toBe(204)
  })
})

describe('with a name that two realms have', () => {
  test('find, close and open need the realm, and leave the namesake alone', async () => {
    const site = await newSite('JdbcRealm', NAMESAKE)
    const [ann, namesake] = [await site.loggedIn(), await site.loggedIn('ann', 'in-file')]
    for (const call of ['find', 'close', 'open']) await expect(site.accounts[call]('ann')).rejects.toThrow(/realm/)
    await expect(site.accounts.close('ann', { realm: 'user' })).rejects.toThrow(/Did you mean "users"/)
    await site.accounts.close('ann', { realm: 'iniRealm' })
    expect(await namesake.who()).toBe(null)
    expect(await ann.who()).toBe('ann')
    expect(await site.tryPassword('ann', 'in-file')).toMatch(/^401/)
    expect(await site.accounts.find('ann', { realm: 'users' })).toMatchObject({ realm: 'users', closed: false })
  })

  test('forget takes the realm that is named, or else every realm', async () => {
    const site = await newSite('JdbcRealm', NAMESAKE)
    const key = await site.addPasskey(await site.loggedIn())
    const namesake = await site.loggedIn('ann', 'in-file')
    const namesakesKey = await site.addPasskey(namesake)
    await site.accounts.forget('ann', { realm: 'users' })
    expect(await site.ownerOf(key)).toBe(null)
    expect(await site.ownerOf(namesakesKey)).toBe('ann')
    expect(await namesake.who()).toBe('ann')
    await site.accounts.forget('ann')
    expect(await site.ownerOf(namesakesKey)).toBe(null)
    expect(await namesake.who()).toBe(null)
  })
})

test.each(['close', 'forget'])('%s rejects while the session store is down, and changes nothing', async (call) => {
  const site = await newSite()
  const ann = await site.loggedIn()
  await site.addPasskey(ann)
  site.sessions.faults.set = 'fail'
  await expect(site.accounts[call]('ann')).rejects.toMatchObject({ name: 'UnavailableError' })
  site.sessions.faults = {}
  expect(await ask(ann, '/private')).toBe(200)
  expect(await site.tryPassword()).toBe(SECOND_STEP)
})

test("close works for an application's own realm, with or without hasAccount", async () => {
  for (const more of [{}, { hasAccount: undefined }]) {
    const db = Object.assign(tableOf({ zoe: {} }), { givesStoredName: true }, more)
    const site = await newSite('JdbcRealm', { objects: { db }, main: 'securityManager.factors = $totp' })
    const zoe = await site.loggedIn('zoe', 'pw')
    await site.accounts.close('zoe')
    expect(await zoe.who()).toBe(null)
    expect(await site.client().status('/basic', basic('zoe', 'pw'))).toBe(401)
    await site.accounts.open('zoe')
    expect(await site.tryPassword('zoe', 'pw')).toBe(204)
  }
})

test('close says what it needs, and refuses a name that nobody has', async () => {
  const { securityManager } = load('[users]\nann = pw')
  await expect(securityManager.accounts.close('ann')).rejects.toThrow(/credentialStore/)
  await expect((await newSite()).accounts.close('nobody')).rejects.toMatchObject({ name: 'UnknownAccountError' })
})

describe.each(KINDS)('securityManager.authenticate, on %s', (kind) => {
  const check = (site, name, password = 'old') =>
    site.securityManager.authenticate(new UsernamePasswordToken(name, password))

  test('gives the account, and makes no session', async () => {
    const site = await newSite(kind)
    await site.set('ann', 'team', 'red')
    const visitor = site.client()
    expect(await site.run(visitor, () => check(site, 'ANN@example.com'))).toEqual({
      principal: 'ann',
      realm: 'users',
      attributes: { team: 'red' },
    })
    expect(visitor.cookie).toBe('')
    expect(await site.securityManager.listLogins('ann')).toEqual([])
  })

  test('is under the retry limit, and rejects a closed or enrolled user', async () => {
    const site = await newSite(kind, { main: RETRY_LIMIT })
    for (const guess of ['a', 'b'])
      await expect(check(site, 'ann', guess)).rejects.toMatchObject({ name: 'IncorrectCredentialsError' })
    await expect(check(site, 'ann')).rejects.toMatchObject({ name: 'ExcessiveAttemptsError' })
    await site.accounts.close('bob')
    await expect(check(site, 'bob')).rejects.toMatchObject({ name: 'DisabledAccountError' })
    await site.addPasskey(await site.loggedIn('sam'))
    await expect(check(site, 'sam')).rejects.toMatchObject({ name: 'SecondFactorRequiredError' })
  })
})
