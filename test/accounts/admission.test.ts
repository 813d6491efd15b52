import { AuthorizingRealm, BearerToken, PreAuthenticatedToken } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { ask, codeOf, enrol, Passkey, post, startSite, stopClock } from '../factors/support.ts'
import { bearer, loginSite } from '../login/site.ts'
import { OURS } from '../sessions/site.ts'
import { basic } from '../support/web.ts'
import { KINDS, newSite, RETRY_LIMIT, SECOND_STEP } from './support.ts'

describe.each(KINDS)('%s', (kind) => {
  describe.each([
    ['first', '$users, $iniRealm'],
    ['second', '$iniRealm, $users'],
  ])("as the %s of two realms that accept ann's password", (_, realms) => {
    test.each([
      ['is locked', (site) => Promise.all([1, 2, 3].map(() => site.tryPassword('ann@example.com', 'guess')))],
      ['gets another password', (site) => site.reset()],
      ['is closed', (site) => site.accounts.close('ann', { realm: 'users' })],
    ])('the password alone does not log her in once its account %s', async (_, disable) => {
      stopClock()
      const main = `${RETRY_LIMIT}\nsecurityManager.realms = ${realms}`
      const site = await newSite(kind, { main, sections: '[users]\nann = old' })
      await enrol(await site.loggedIn())
      await disable(site)
      const ann = await site.begin()
      expect(ann.outcome).toMatch(/^401/)
      expect(await ann.who()).toBe(null)
      expect((await post(ann, '/account/totp')).status).toBe(401)
      expect(await ask(site.client(), '/basic', basic('ann', 'old'))).toMatch(/^401/)
    })
  })

  test('a namesake with a password of their own is not asked for her factor', async () => {
    stopClock()
    const site = await newSite(kind, { sections: '[users]\nann = in-file' })
    const { secret } = await enrol(await site.loggedIn())
    expect(site.log.join()).not.toContain('enrolled-namesake')
    expect(await site.tryPassword('ann', 'in-file')).toBe(204)
    expect(site.log.join()).toContain('enrolled-namesake')
    const ann = await site.begin()
    expect(ann.outcome).toBe(SECOND_STEP)
    expect((await post(ann, '/login/totp', { code: codeOf(secret) })).status).toBe(204)
  })

  test("a passkey alone, run-as and a vouched login have the attributes of a password's login", async () => {
    const site = await newSite(kind, { loadUser: ({ attributes }) => attributes.team && attributes })
    await site.db.admin("update users set team = 'team of ' || username")
    const userOf = (client) => site.run(client, (_, req) => req.user)
    const [vouched, visitor, sam] = [site.client(), site.client(), await site.loggedIn('sam')]
    await site.run(vouched, (subject) => subject.login(new PreAuthenticatedToken('ann', { realm: 'users' })))
    await site.actAs(sam, 'ann')
    await (await site.addPasskey(await site.loggedIn())).use(visitor)
    for (const client of [visitor, vouched, sam]) expect(await userOf(client)).toEqual({ team: 'team of ann' })
  })

  test("acting as ann ends when loadUser no longer finds the actor's row", async () => {
    const rows = new Set(['sam', 'ann'])
    const site = await newSite(kind, { loadUser: ({ principal }) => rows.has(principal) && { principal } })
    const sam = await site.loggedIn('sam', 'old', { rememberMe: true })
    await site.actAs(sam, 'ann')
    expect(await site.run(sam, (_, req) => req.user)).toEqual({ principal: 'ann' })
    rows.delete('sam')
    expect(await sam.copy().who()).toBe(null)
    rows.add('sam')
    expect(await sam.who()).toBe(null)
  })
})

describe("an application's own realm", () => {
  class DbRealm extends AuthorizingRealm {
    givesStoredName = true

    async doGetAuthenticationInfo({ username }) {
      if (username !== 'ann') return undefined
      return { principal: 'ann', credentials: 'secret', loginDetails: { attributes: { id: 7 } } }
    }
  }
  const hasAccount = (name) => name === 'ann'
  const siteWith = (db, options = {}) => startSite({ users: '', objects: { db }, ...options })

  test('gives a passkey alone its attributes', async () => {
    const { begin, client } = await siteWith(Object.assign(new DbRealm(), { hasAccount }), {
      loadUser: ({ attributes }) => attributes.id === 7 && { id: 7 },
    })
    const [key, visitor] = [new Passkey(), client()]
    await key.register(await begin())
    expect((await key.use(visitor)).status).toBe(204)
    expect((await visitor.get('/account', { accept: 'application/json' })).json.attributes).toEqual({ id: 7 })
  })

  test('is warned of if it gives attributes only for the right password', async () => {
    const db = Object.assign(new DbRealm(), {
      hasAccount,
      doGetAuthenticationInfo: ({ username, credentials }) =>
        String(Buffer.from(credentials)) === 'secret'
          ? { principal: username, verified: true, loginDetails: { attributes: { id: 7 } } }
          : undefined,
    })
    const { begin, client, log } = await siteWith(db)
    const key = new Passkey()
    await key.register(await begin())
    await key.use(client())
    expect(log.join('\n')).toMatch(/realm "db".*attributes/)
  })

  test('without hasAccount, still keeps an enrolled name from a login that names no realm', async () => {
    stopClock()
    const { begin, securityManager } = await siteWith(new DbRealm(), {
      main: 'securityManager.factors = $totp',
    })
    await enrol(await begin())
    const vouchFor = (name) => securityManager.createSubject().login(new PreAuthenticatedToken(name))
    await expect(vouchFor('ann')).rejects.toMatchObject({ name: 'AuthenticationError' })
    await expect(vouchFor('zoe')).resolves.toBeUndefined()
  })
})

describe('a realm for Bearer headers', () => {
  async function callOnce(loginDetails) {
    const tokens = {
      supports: (token) => token instanceof BearerToken,
      getAuthenticationInfo: () => ({ principal: 'zoe', verified: true, loginDetails }),
    }
    const { client, log } = await loginSite(OURS, '', { objects: { tokens } })
    const caller = client()
    expect(await caller.status('/bearer/x', bearer('key'))).toBe(200)
    return { byCookie: await caller.who(), warnings: log.filter((line) => line.includes('stateless')) }
  }

  test('gives no cookie with stateless: true', async () => {
    expect(await callOnce({ stateless: true })).toEqual({ byCookie: null, warnings: [] })
  })

  test('gets a warning with the fix if it makes a session without saying so', async () => {
    expect((await callOnce(undefined)).warnings).toEqual([expect.stringMatching(/"tokens".*stateless: true/)])
    expect(await callOnce({ stateless: false })).toEqual({ byCookie: 'zoe', warnings: [] })
  })
})
