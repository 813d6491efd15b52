import { describe, expect, test } from 'vitest'
import { GOOD } from '../account/support.ts'
import { ask, enrol, factorsOf, post, stopClock } from '../factors/support.ts'
import { KINDS, newSite, newWorld, OWN_TOKENS, tokenOf } from './support.ts'

describe.each(KINDS)('%s', (kind) => {
  test.each(['Ann', 'ann', 'aNN'])("a sign-up as ann never gets the deleted %s's passkey", async (name) => {
    const site = await newSite(kind)
    await site.set('ann', 'username', name)
    const key = await site.addPasskey(await site.loggedIn())
    await site.remove(name)
    expect([204, 409]).toContain(await site.signUp('ann'))
    expect(await site.ownerOf(key)).toBe(null)
  })

  test('a name that still has factors or roles is refused, until those are gone', async () => {
    const site = await newSite(kind)
    await site.addPasskey(await site.loggedIn())
    for (const name of ['ann', 'sam']) await site.remove(name)
    const token = await site.signUpToken()
    expect(await site.confirm(token, 'ann')).toBe(409)
    expect(await site.confirm(token, 'sam')).toBe(409)
    await site.accounts.forget('ann')
    expect(await site.confirm(token, 'ann')).toBe(204)
  })

  test("a sign-up that gets a deleted row's number has a clean account, in every process", async () => {
    stopClock()
    const world = await newWorld(kind)
    const [site, other] = [await world.start({ key: 'row' }), await world.start({ key: 'row' })]
    const [ann, sam] = [await other.loggedIn(), await other.loggedIn('sam')]
    await world.grant('1', 'support')
    await other.actAs(sam, '3')
    await enrol(ann)
    const key = await other.addPasskey(ann)
    const [pending, token] = [await other.begin(), await other.rememberedBy(key)]
    await world.remove('ann')
    expect(await site.signUp('cy')).toBe(204)
    const cy = await other.loggedIn('cy', GOOD)
    expect(await cy.who()).toBe('3')
    expect(await factorsOf(cy)).toEqual([])
    expect(await other.ownerOf(key)).toBe(null)
    await key.use(pending)
    for (const earlier of [ann, token, sam, pending]) expect(await earlier.who()).toBe(null)
  })

  test('of ros and ross at the same moment, in two processes, one is refused', async () => {
    const world = await newWorld(kind)
    const [one, two] = [await world.start(), await world.start()]
    const [first, second] = [await one.signUpToken('a@example.com'), await two.signUpToken('b@example.com')]
    const statuses = await Promise.all([one.confirm(first, 'ros'), two.confirm(second, 'ross')])
    expect(statuses.sort()).toEqual([204, 409])
    expect(await world.db.admin("select username from users where username like 'ros%'")).toHaveLength(1)
  })

  test("an address that is somebody's user name cannot be signed up with", async () => {
    const site = await newSite(kind)
    const earlier = await site.signUpToken('old@example.test')
    await site.add('old@example.test', { email: 'now@example.test' })
    expect(await site.confirm(earlier, 'cy')).toBe(400)
    await post(site.client(), '/login/sign-up', { email: 'Old@example.test' })
    expect((await site.mailer.next()).text).not.toContain('token=')
    expect(await site.tryPassword('old@example.test')).toBe(204)
  })

  describe('with tokens of no prefix', () => {
    const options = { main: OWN_TOKENS, urls: '/api = authcBearer' }

    test("a stranger cannot sign up as the tokens' user 7, whose token goes on working", async () => {
      const site = await newSite(kind, options)
      const token = tokenOf('7')
      expect(await site.signUp('7')).toBe(409)
      expect((await site.client().get('/api', token)).json.principal).toBe('7')
    })

    test('nor under any other name that a token has come with', async () => {
      const site = await newSite(kind, options)
      const token = tokenOf('robot')
      expect(await ask(site.client(), '/api', token)).toBe(200)
      expect(await site.signUp('robot')).toBe(409)
      expect(await ask(site.client(), '/api', token)).toBe(200)
    })
  })
})

test('nobody is admitted as a new account before its principal has been forgotten', async () => {
  const world = await newWorld('defineRealm')
  const [site, other] = [await world.start({ key: 'row' }), await world.start({ key: 'row' })]
  const key = await other.addPasskey(await other.loggedIn())
  await world.remove('ann')
  const created = world.hold('created')
  const signingUp = site.signUp('cy')
  await created.reached
  const thief = other.client()
  expect((await key.use(thief)).status).toBe(503)
  created.release()
  expect(await signingUp).toBe(204)
  expect(await thief.who()).toBe(null)
})

/** The session store fails just after cy's row is made. */
async function cutSignUpShort(site) {
  const created = site.hold('created')
  const signingUp = site.signUp('cy')
  await created.reached
  site.sessions.faults.set = 'fail'
  created.release()
  expect(await signingUp).toBe(503)
  site.sessions.faults = {}
}

test('a sign-up that fails after its row was made still leaves a clean account', async () => {
  const site = await newSite('defineRealm', { key: 'row' })
  const ann = await site.loggedIn()
  const key = await site.addPasskey(ann)
  await site.remove('ann')
  await cutSignUpShort(site)
  expect(await site.ownerOf(key)).toBe(null)
  expect(await ann.who()).toBe(null)
  expect(await factorsOf(await site.loggedIn('cy', GOOD))).toEqual([])
})

test('finishing a sign-up that was cut short does not lift a later closing', async () => {
  const site = await newSite('defineRealm')
  await cutSignUpShort(site)
  await site.accounts.close('cy')
  expect(await site.tryPassword('cy', GOOD)).toMatch(/^401/)
})
