import { AuthenticationError, IncorrectCredentialsError, JdbcRealm, LockedAccountError } from 'express-shiro'
import { definePlugin } from 'express-shiro/plugin'
import { describe, expect, test } from 'vitest'
import { GOOD } from '../account/support.ts'
import { enrol, post, startSite, stopClock } from '../factors/support.ts'
import { newSite } from './support.ts'

describe("an application's own factor", () => {
  const siteWith = (own, options = {}) =>
    newSite('JdbcRealm', {
      main: 'securityManager.factors = $totp, $passkeys, $own',
      objects: { own: { enrolledKinds: () => [], supports: () => false, verify: () => 'own', remove() {}, ...own } },
      ...options,
    })
  const remove = () => Promise.reject(new Error('no such record'))

  test('may throw when there is nothing to remove', async () => {
    const site = await siteWith({ remove })
    expect(await site.signUp('cy')).toBe(204)
    expect(await site.tryPassword('cy', GOOD)).toBe(204)
  })

  test('that cannot be removed from a new account holds up that account, and no other', async () => {
    const enrolledKinds = ({ principal }) => (principal === '4' ? ['own'] : [])
    const site = await siteWith({ remove, enrolledKinds }, { key: 'row' })
    expect(await site.signUp('cy')).toBe(503)
    expect(await site.tryPassword('bob')).toBe(204)
    expect(await site.tryPassword('cy', GOOD)).toMatch(/^503/)
  })

  test('whose remove() throws an AuthenticationError holds up a new account until it has been cleared', async () => {
    let isRefusing = true
    let enrolled = []
    const remove = () => {
      if (isRefusing) throw new AuthenticationError('not now')
      enrolled = []
    }
    const site = await siteWith(
      { remove, enrolledKinds: ({ principal }) => (principal === '3' ? enrolled : []) },
      { key: 'row' },
    )
    const key = await site.addPasskey(await site.loggedIn())
    enrolled = ['own']
    await site.remove('ann')
    expect(await site.signUp('cy')).toBe(503)
    isRefusing = false
    expect(await site.ownerOf(key)).toBe(null)
    expect(await site.tryPassword('cy', GOOD)).toBe(204)
  })

  test.each([
    { title: 'is not compared where the realm has no ids', ids: false, result: 'ann' },
    { title: "must be the account's where the realm has ids", ids: true, result: 'AuthenticationError' },
  ])('the id that identify() gives $title', async ({ ids, result }) => {
    const identify = () => ({ id: 'card-1', realm: 'users', principal: 'ann', kind: 'card' })
    const site = await siteWith({ supports: (token) => token.card === true, identify }, { ids })
    const logIn = (subject) => subject.login({ card: true }).then(() => subject.principal)
    expect(await site.run(site.client(), logIn)).toBe(result)
  })
})

describe('a subclass of JdbcRealm', () => {
  test('keeps a field of its own that has the name of a setting, and is told', async () => {
    class Own extends JdbcRealm {
      idColumn = 'its_own'
    }
    const site = await newSite('JdbcRealm', { classes: { JdbcRealm: Own } })
    expect(await site.tryPassword()).toBe(204)
    expect(site.log.join()).toContain('setting-hidden')
  })

  test('that checks passwords itself can use the account page while the account is open', async () => {
    const locked = new Set()
    class Own extends JdbcRealm {
      async doGetAuthenticationInfo(token) {
        if (locked.has(token.username)) throw new LockedAccountError('locked')
        const info = await super.doGetAuthenticationInfo(token)
        if (String(Buffer.from(token.credentials)) !== info?.credentials) throw new IncorrectCredentialsError('wrong')
        return info
      }
    }
    const site = await newSite('JdbcRealm', { classes: { JdbcRealm: Own } })
    const [ann, bob] = [await site.loggedIn(), await site.loggedIn('bob')]
    for (const client of [ann, bob]) expect((await post(client, '/account/totp')).status).toBe(200)
    locked.add('ann')
    await site.remove('bob')
    for (const client of [ann, bob]) expect((await post(client, '/account/totp')).status).toBe(401)
  })

  test('that checks passwords itself, and fails when it is asked again, is an outage and no closed account', async () => {
    let answersLeft = Number.POSITIVE_INFINITY
    class Own extends JdbcRealm {
      async doGetAuthenticationInfo(token) {
        if (answersLeft-- <= 0) throw new Error('the server is down')
        const info = await super.doGetAuthenticationInfo(token)
        if (String(Buffer.from(token.credentials)) !== info?.credentials) throw new IncorrectCredentialsError('wrong')
        return info
      }
    }
    const site = await newSite('JdbcRealm', { classes: { JdbcRealm: Own } })
    const ann = await site.loggedIn()
    answersLeft = 1
    expect((await post(ann, '/account/totp')).status).toBe(503)
  })
})

test('an application can go on assigning subject.displayName and securityManager.accounts', async () => {
  const site = await newSite()
  const rename = (subject) => Object.assign(subject, { displayName: 'Ann' }).displayName
  expect(await site.run(await site.loggedIn(), rename)).toBe('Ann')
  site.securityManager.accounts = 'its own'
  expect(site.securityManager.accounts).toBe('its own')
  expect(await site.signUp('cy')).toBe(204)
})

test.each([
  { title: 'proves a kind that the account has', kinds: ['word'], gives: 'word', status: 204 },
  { title: 'proves nothing for an account that has not enrolled it', kinds: [], gives: 'word', status: 401 },
  { title: 'may refuse with false', kinds: ['word'], gives: false, status: 401 },
  { title: 'is an outage if it gives another kind', kinds: ['word'], gives: 'wrong', status: 503, says: 'verify()' },
  { title: 'is an outage if it gives true', kinds: ['word'], gives: true, status: 503, says: 'verify()' },
  { title: 'is an outage if it waits', kinds: ['word'], supports: async () => true, status: 503, says: 'supports()' },
  {
    title: 'cannot end the process by rejecting',
    kinds: ['word'],
    supports: () => Promise.reject(new Error('down')),
    status: 503,
    says: 'supports()',
  },
])("a plug-in's factor $title", async ({ kinds, gives, status, says = '', supports = (token) => token.isWord }) => {
  stopClock()
  let enrolled = []
  const factor = { enrolledKinds: () => enrolled, supports, verify: () => gives, remove() {} }
  const step = { kind: 'word', factor, form: () => ({ body: '' }), token: () => ({ isWord: true }), link: () => 'Word' }
  const site = await startSite({ plugins: [definePlugin({ name: 'word', setup: () => ({ secondSteps: [step] }) })] })
  await enrol(await site.begin())
  const ann = await site.begin()
  enrolled = kinds
  expect((await post(ann, '/login/word')).status).toBe(status)
  expect(site.log.join()).toContain(says)
})
