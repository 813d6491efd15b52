import { describe, expect, test } from 'vitest'
import { GOOD, OTHER } from '../account/support.ts'
import { codeOf, enrol, factorsOf, Passkey, post, stopClock } from '../factors/support.ts'
import { changePassword, KINDS, newSite, newWorld } from './support.ts'

const ENDINGS = [
  ['a change of password', async (_, ann) => expect(await changePassword(ann)).toBe(204)],
  ['a reset', (site) => site.reset()],
  ['revoke', (site) => site.securityManager.revoke('ann')],
  ['ending the other logins', (_, ann) => post(ann, '/account/logins/end', { others: true })],
  ['forget', (site) => site.accounts.forget('ann')],
]

describe.each(ENDINGS)("a copy of ann's cookie, across %s in another process,", (_, end) => {
  async function stolen() {
    const world = await newWorld()
    const [site, other] = [await world.start(), await world.start()]
    const thief = await site.loggedIn('ann', 'old', { rememberMe: true })
    return { world, site, thief, ending: () => end(other, thief.copy(other.port)) }
  }

  test('gets no fresh cookie for a body that it has held back', async () => {
    const { site, thief, ending } = await stolen()
    const finish = await site.holdBack(thief, '/account/logins/end', { others: true })
    await ending()
    const { status, cookie } = await finish()
    expect(status).toBe(401)
    expect((await site.client().get('/', { cookie })).json.principal).toBe(null)
    expect(await thief.who()).toBe(null)
  })

  test('adds no passkey and no app', async () => {
    stopClock()
    const { site, thief, ending } = await stolen()
    const key = new Passkey()
    const created = key.create((await post(thief, '/account/passkeys/options')).json)
    const { secret } = (await post(thief, '/account/totp')).json
    const held = [
      await site.holdBack(thief, '/account/passkeys', created),
      await site.holdBack(thief, '/account/totp/confirm', { code: codeOf(secret) }),
    ]
    await ending()
    for (const finish of held) expect((await finish()).status).toBe(401)
    expect(await site.ownerOf(key)).toBe(null)
    expect((await site.accounts.find('ann')).factors).toEqual([])
  })

  test('changes no password', async () => {
    const { site, thief, ending } = await stolen()
    const finish = await site.holdBack(thief, '/account/password', { currentPassword: 'old', newPassword: OTHER })
    await ending()
    expect((await finish()).status).toBe(401)
    expect(await site.tryPassword('ann', OTHER)).toMatch(/^401/)
  })

  test('adds no passkey whose write was under way', async () => {
    const { site, thief, ending, world } = await stolen()
    const store = site.securityManager.credentialStore
    const write = store.compareAndSet.bind(store)
    store.compareAndSet = (key, ...change) => world.pass(key.slice(0, 12)).then(() => write(key, ...change))
    const key = new Passkey()
    const created = key.create((await post(thief, '/account/passkeys/options')).json)
    const writing = world.hold('factors:user')
    const adding = post(thief, '/account/passkeys', created)
    await writing.reached
    await ending()
    writing.release()
    // After forget, the user handle that the passkey was made for is missed first.
    expect([400, 401]).toContain((await adding).status)
    expect(await site.ownerOf(key)).toBe(null)
    expect((await site.accounts.find('ann')).factors).toEqual([])
  })

  test('gets no live cookie from a slow handler that begins and ends run-as', async () => {
    const { site, thief, ending, world } = await stolen()
    await world.grant('ann', 'support')
    const handler = world.hold('handler')
    const slow = site.run(thief, async (subject) => {
      await world.pass('handler')
      await subject.runAs('bob')
      await subject.releaseRunAs()
    })
    await handler.reached
    await ending()
    handler.release()
    await slow
    expect(await thief.who()).toBe(null)
  })

  test('stays dead when a slow handler writes its session back', async () => {
    const { site, thief, ending, world } = await stolen()
    const handler = world.hold('handler')
    const slow = site.run(thief, async (_, req) => {
      req.session.cart = 3
      await world.pass('handler')
    })
    await handler.reached
    await ending()
    handler.release()
    await slow
    expect(await thief.who()).toBe(null)
  })
})

test('a body that is held back while nothing happens is accepted', async () => {
  const site = await newSite()
  const [ann, key] = [await site.loggedIn(), new Passkey()]
  const created = key.create((await post(ann, '/account/passkeys/options')).json)
  const finish = await site.holdBack(ann, '/account/passkeys', created)
  expect((await finish()).status).toBeLessThan(300)
  expect(await site.ownerOf(key)).toBe('ann')
})

describe.each(KINDS)('two processes on %s', (kind) => {
  async function two() {
    const world = await newWorld(kind)
    return { world, one: await world.start(), other: await world.start() }
  }

  test('a change that was hashing during a reset is not made', async () => {
    const { world, one, other } = await two()
    const [thief, hashing] = [await one.loggedIn(), world.hold('hash')]
    const changing = changePassword(thief, OTHER)
    await hashing.reached
    await other.reset()
    hashing.release()
    expect(await changing).toBe(401)
    expect(await thief.who()).toBe(null)
    expect(await factorsOf(await one.loggedIn('ann', GOOD))).toEqual([])
  })

  test('a reset that was hashing during a change holds', async () => {
    const { world, one, other } = await two()
    const [thief, token, hashing] = [await one.loggedIn(), await other.resetToken(), world.hold('hash')]
    const resetting = other.useReset(token)
    await hashing.reached
    expect(await changePassword(thief, OTHER)).toBe(204)
    hashing.release()
    expect(await resetting).toBe(204)
    expect(await thief.who()).toBe(null)
    expect(await one.tryPassword('ann', GOOD)).toBe(204)
  })

  test('the old password, if it was being compared during a reset, gives no login', async () => {
    const { world, one, other } = await two()
    const comparing = world.hold('compare')
    const beginning = one.begin('ann', 'old', { rememberMe: true })
    await comparing.reached
    await other.reset()
    comparing.release()
    expect(await (await beginning).who()).toBe(null)
  })

  test('a second step that is held back through a reset gives no login', async () => {
    stopClock()
    const { one, other } = await two()
    const { secret } = await enrol(await one.loggedIn())
    const finish = await one.holdBack(await one.begin(), '/login/totp', { code: codeOf(secret) })
    await other.reset()
    const { status, cookie } = await finish()
    expect(status).toBe(401)
    expect((await one.client().get('/', { cookie })).json.principal).toBe(null)
  })

  test('of two changes at once, one wins, and keeps its login', async () => {
    const { one, other } = await two()
    const [clients, passwords] = [
      [await one.loggedIn(), await other.loggedIn()],
      [GOOD, OTHER],
    ]
    const statuses = await Promise.all(clients.map((client, at) => changePassword(client, passwords[at])))
    expect(statuses.filter((status) => status === 204)).toHaveLength(1)
    const winner = statuses.indexOf(204)
    expect(await clients[winner].who()).toBe('ann')
    expect(await clients[1 - winner].who()).toBe(null)
    expect(await one.tryPassword('ann', passwords[winner])).toBe(204)
  })
})

describe.each([
  ['reset', async (site) => site.useReset(await site.resetToken())],
  ['change', (_, ann) => changePassword(ann)],
])('a %s', (_, replacePassword) => {
  test.each([
    ['the session store works', {}],
    ['the session store fails from the write on', { get: 'fail', set: 'fail', destroy: 'fail' }],
  ])('ends the older logins, and those made just before its write, if %s', async (_, faults) => {
    const world = await newWorld('defineRealm')
    const [site, other] = [await world.start(), await world.start({ session: { name: 'blog.sid' } })]
    const [ann, older] = [await site.loggedIn(), [await site.loggedIn(), await other.remembered()]]
    const [write, written] = [world.hold('write'), world.hold('written')]
    const replacing = replacePassword(site, ann)
    await write.reached
    const between = [await site.loggedIn(), await other.loggedIn(), await other.remembered()]
    write.release()
    await written.reached
    world.sessions.faults = faults
    written.release()
    await replacing
    world.sessions.faults = {}
    for (const client of [...older, ...between]) expect(await client.who()).toBe(null)
    expect(await (await other.loggedIn('ann', GOOD)).who()).toBe('ann')
  })

  test('has ended them even if its process never gets past the write', async () => {
    const world = await newWorld('defineRealm')
    const [site, other] = [await world.start(), await world.start()]
    const [ann, older] = [await site.loggedIn(), await other.loggedIn()]
    const [write, written] = [world.hold('write'), world.hold('written')]
    const replacing = replacePassword(site, ann)
    await write.reached
    const between = [await other.loggedIn(), await other.remembered()]
    write.release()
    await written.reached
    for (const client of [older, ...between]) expect(await client.who()).toBe(null)
    expect(await (await other.loggedIn('ann', GOOD)).who()).toBe('ann')
    written.release()
    await replacing
  })

  test('is not made while the logins cannot be ended', async () => {
    const site = await newSite()
    const [ann, hashing] = [await site.loggedIn(), site.hold('hash')]
    const replacing = replacePassword(site, ann)
    await hashing.reached
    site.sessions.faults.set = 'fail'
    hashing.release()
    expect(await replacing).toBe(503)
    site.sessions.faults = {}
    expect(await site.tryPassword()).toBe(204)
  })
})
