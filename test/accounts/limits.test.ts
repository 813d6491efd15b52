import { BearerToken, permission } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { ask, post, startSite } from '../factors/support.ts'
import { bearer, loginSite, tableOf, tokensOf } from '../login/site.ts'
import { DEFAULT_STORE, OURS, THEIRS } from '../sessions/site.ts'

const ROLES = '[roles]\neditor = doc:*\nsupport = shiro:runas:*'
const rightsOf = (subject) => ({
  roles: ['editor', 'support', 'admin'].filter((role) => subject.hasRole(role)),
  permissions: ['doc:read', 'doc:write', 'mail:send', 'pay:out', 'shiro:runas:ann'].filter((one) =>
    subject.isPermitted(one),
  ),
})

describe.each([OURS, THEIRS, DEFAULT_STORE])('with %s', (mode) => {
  async function zoeWith(loginDetails) {
    const zoe = { roles: ['editor', 'support'], permissions: ['doc:*', 'mail:send', 'shiro:runas:*'], loginDetails }
    const site = await loginSite(mode, '', { objects: { db: tableOf({ zoe }) }, more: ROLES })
    const client = await site.loggedIn('zoe', { rememberMe: 'on' })
    expect(await client.who()).toBe('zoe')
    return { ...site, zoe, client, rights: () => site.run(client, rightsOf) }
  }

  test('limitTo leaves what it lists and the account has now', async () => {
    const { zoe, rights } = await zoeWith({ limitTo: { permissions: ['doc:read', 'pay:out'], roles: ['admin'] } })
    expect(await rights()).toEqual({ roles: [], permissions: ['doc:read'] })
    Object.assign(zoe, { roles: ['admin'], permissions: ['pay:*'] })
    expect(await rights()).toEqual({ roles: ['admin'], permissions: ['pay:out'] })
  })

  test('a listed role brings no permissions, and an empty limit leaves nothing', async () => {
    const withRole = await zoeWith({ limitTo: { roles: ['editor'] } })
    expect(await withRole.rights()).toEqual({ roles: ['editor'], permissions: [] })
    expect(await (await zoeWith({ limitTo: {} })).rights()).toEqual({ roles: [], permissions: [] })
  })

  test('a limited login has no shiro: permission, and its limit is not shed by remember-me', async () => {
    const { rights, run, client } = await zoeWith({ limitTo: { permissions: ['*'] } })
    expect((await rights()).permissions).toEqual(['doc:read', 'doc:write', 'mail:send'])
    expect(await run(client, (subject) => subject.runAs('ann'))).toBe('UnauthorizedError')
    expect((await run(client.closeBrowser(), rightsOf)).roles).toEqual([])
  })

  test('a tagged permission, in grants or in a limit, keeps its value literal through the session', async () => {
    const [tagged, asked] = [
      [permission`file:read:${'*'}`, permission`doc:${'a,b'}`],
      ['file:read:7', 'doc:a'],
    ]
    const judge = (subject) => ({
      literal: tagged.filter((one) => subject.isPermitted(one)).length,
      widened: asked.filter((one) => subject.isPermitted(one)),
    })
    const granted = await zoeWith({ grants: { permissions: tagged } })
    granted.zoe.roles = granted.zoe.permissions = []
    expect(await granted.run(granted.client, judge)).toEqual({ literal: 2, widened: [] })
    const limited = await zoeWith({ limitTo: { permissions: tagged } })
    limited.zoe.permissions = ['*']
    expect(await limited.run(limited.client, judge)).toEqual({ literal: 2, widened: [] })
  })
})

test('a listed role brings no lower role', async () => {
  const db = tableOf({
    zoe: { roles: ['admin'], loginDetails: { limitTo: { roles: ['admin'] } } },
    max: { roles: ['admin'] },
  })
  const { run, loggedIn } = await loginSite(OURS, 'securityManager.authorizer.roleHierarchy = admin > editor', {
    objects: { db },
  })
  expect((await run(await loggedIn('max'), rightsOf)).roles).toEqual(['editor', 'admin'])
  expect((await run(await loggedIn('zoe'), rightsOf)).roles).toEqual(['admin'])
})

test('a limited login never passes account, mfa, recent or authenticate', async () => {
  const factors = ['password', 'totp'].map((kind) => ({ kind, at: Date.now() }))
  const details = { factors, stateless: false }
  const keys = tokensOf({
    whole: { principal: 'zoe', loginDetails: details },
    limited: { principal: 'zoe', loginDetails: { ...details, limitTo: { permissions: ['*'] } } },
  })
  const db = tableOf({ max: { credentials: 'secret', loginDetails: { limitTo: {} } } })
  const { client, begin, securityManager } = await startSite({
    objects: { keys, db: Object.assign(db, { givesStoredName: true }) },
    urls: '/login/** = authc\n/account/** = authc, account\n/mfa = authcBearer, mfa\n/recent = authcBearer, recent[5m]',
  })
  for (const path of ['/mfa', '/recent']) {
    expect(await ask(client(), path, bearer('whole'))).toBe(200)
    expect(await ask(client(), path, bearer('limited'))).toMatch(/^40[13]/)
  }
  const max = await begin('max')
  expect(await ask(max, '/account')).toMatch(/^403/)
  expect((await post(max, '/account/totp')).status).toBe(403)
  expect(await securityManager.authenticate(new BearerToken('whole'))).toMatchObject({ principal: 'zoe' })
  await expect(securityManager.authenticate(new BearerToken('limited'))).rejects.toMatchObject({ status: 401 })
})

test.each([null, { permission: ['doc:read'] }, { roles: 'editor' }, { membership: 'acme' }])(
  'the limit %j is an outage, and never a login without one',
  async (limitTo) => {
    const { client } = await loginSite(OURS, '', { objects: { db: tableOf({ zoe: { loginDetails: { limitTo } } }) } })
    expect((await post(client(), '/login', { username: 'zoe', password: 'pw' })).status).toBe(503)
  },
)
