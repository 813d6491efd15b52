import { MemoryConstrainedCacheManager } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { GOOD } from '../account/support.ts'
import { ask, codeOf, enrol, factorsOf, post, stopClock } from '../factors/support.ts'
import { changePassword, KINDS, newWorld, RETRY_LIMIT, SECOND_STEP } from './support.ts'

describe.each(KINDS)('a shop and an office with a table each, on %s', (kind) => {
  async function strangerNamedRoot(shopSpace, officeSpace) {
    const world = await newWorld(kind)
    await world.add('root', { table: 'staff' })
    await world.grant('root', 'admin', 'staff')
    const shop = await world.start({ application: 'shop', space: shopSpace })
    const office = await world.start({ application: 'office', space: officeSpace, table: 'staff' })
    expect(await shop.signUp('root')).toBe(204)
    return { shop, office, key: await shop.addPasskey(await shop.loggedIn('root', GOOD)) }
  }

  test.each([
    ['neither has a space', undefined, undefined],
    ['only the shop has a space', 'customers', undefined],
    ['only the office has a space', undefined, 'staff'],
    ['each has a space', 'customers', 'staff'],
  ])("a customer's passkey does not open the office, if %s", async (_, shopSpace, officeSpace) => {
    const { shop, office, key } = await strangerNamedRoot(shopSpace, officeSpace)
    expect(await office.ownerOf(key)).toBe(null)
    expect(await shop.ownerOf(key)).toBe('root')
  })

  test("with different spaces, neither sees, removes or closes what is the other's", async () => {
    const { shop, office, key } = await strangerNamedRoot('customers', 'staff')
    const root = await office.loggedIn('root')
    expect(await factorsOf(root)).toEqual([])
    const own = await office.addPasskey(root)
    const customer = shop.client()
    await key.use(customer)
    await post(root, '/account/passkeys/remove', { id: key.id })
    await office.accounts.close('root')
    await office.accounts.forget('root')
    await office.securityManager.revoke('root')
    expect(await customer.who()).toBe('root')
    expect(await shop.ownerOf(key)).toBe('root')
    await office.accounts.open('root')
    expect(await office.ownerOf(own)).toBe(null)
  })
})

describe('two applications on one table and one session store', () => {
  async function both(first, second) {
    const world = await newWorld()
    const shop = await world.start({ session: { name: 'shop.sid' }, space: first })
    return { world, shop, blog: await world.start({ session: { name: 'blog.sid' }, space: second }) }
  }

  describe.each([
    ['reset', (site) => site.reset()],
    ['change', async (site) => expect(await changePassword(await site.loggedIn())).toBe(204)],
  ])('a %s in one', (_, replacePassword) => {
    test.each([
      ['ends her logins in both, without spaces', undefined, undefined, null],
      ['ends her logins in both, in one space', 'people', 'people', null],
      ['leaves those of another space', 'people', 'others', 'ann'],
    ])('%s', async (_, first, second, inBlog) => {
      const { shop, blog } = await both(first, second)
      const [here, there, token] = [await shop.loggedIn(), await blog.loggedIn(), await blog.remembered()]
      await replacePassword(shop)
      expect(await here.who()).toBe(null)
      expect(await there.who()).toBe(inBlog)
      expect(await token.who()).toBe(inBlog)
    })
  })

  test("without a space, the other's factor is a second step but no way in, and the log names the setting", async () => {
    const { shop, blog } = await both()
    const key = await shop.addPasskey(await shop.loggedIn())
    expect(await blog.ownerOf(key)).toBe(null)
    const ann = await blog.begin()
    expect(ann.outcome).toBe(SECOND_STEP)
    expect((await key.use(ann)).status).toBe(204)
    expect(await ann.who()).toBe('ann')
    expect(blog.log.join()).toContain('securityManager.accountSpace')
  })

  test("without a space, the other's link never counts, and forgetting leaves its factors", async () => {
    const { shop, blog } = await both()
    const key = await shop.addPasskey(await shop.loggedIn())
    expect(await blog.useReset(await shop.resetToken())).toBe(400)
    await blog.accounts.forget('ann')
    expect(await shop.ownerOf(key)).toBe('ann')
  })

  test("without a space, a sign-up that gets a used row's number leaves the other's factors", async () => {
    const world = await newWorld()
    const shop = await world.start({ application: 'shop', key: 'row' })
    const office = await world.start({ application: 'office', key: 'row', table: 'staff' })
    const key = await shop.addPasskey(await shop.loggedIn('sam'))
    expect(await office.signUp('cy')).toBe(204)
    expect(await shop.ownerOf(key)).toBe('1')
  })

  test('in one space, a factor and a closing count in both', async () => {
    const { shop, blog } = await both('people', 'people')
    const key = await shop.addPasskey(await shop.loggedIn())
    expect(await blog.ownerOf(key)).toBe('ann')
    await shop.accounts.close('ann')
    expect(await blog.ownerOf(key)).toBe(null)
    await blog.accounts.open('ann')
    expect(await shop.ownerOf(key)).toBe('ann')
  })
})

describe('applications that differ in nothing but their table and accountSpace', () => {
  async function both() {
    const world = await newWorld()
    await world.add('ann', { table: 'staff', password: 'other' })
    await world.grant('ann', 'admin', 'staff')
    const options = {
      main: `${RETRY_LIMIT}\nsecurityManager.cacheManager = $cache\nusers.authenticationCachingEnabled = true`,
      objects: { cache: new MemoryConstrainedCacheManager() },
    }
    const shop = await world.start({ ...options, space: 'customers' })
    return { shop, office: await world.start({ ...options, space: 'staff', table: 'staff' }) }
  }

  test('share no session and no token', async () => {
    const { shop, office } = await both()
    for (const client of [await shop.loggedIn(), await shop.remembered()]) {
      expect(await client.copy(office.port).who()).toBe(null)
      expect(await client.who()).toBe('ann')
    }
  })

  test('share no list of logins and no revocation', async () => {
    const { shop, office } = await both()
    const ann = await shop.loggedIn()
    expect(await office.securityManager.listLogins('ann')).toEqual([])
    await office.securityManager.revoke('ann', { realm: 'users' })
    await office.securityManager.revokeAll()
    expect(await ann.who()).toBe('ann')
  })

  test('share no cached password or role, and no lock', async () => {
    const { shop, office } = await both()
    const isAdmin = (subject) => subject.hasRole('admin')
    expect(await office.run(await office.loggedIn('ann', 'other'), isAdmin)).toBe(true)
    expect(await shop.run(await shop.loggedIn(), isAdmin)).toBe(false)
    for (const guess of ['other', 'other']) expect(await shop.tryPassword('ann', guess)).toMatch(/^401/)
    expect(await office.tryPassword('ann', 'other')).toBe(204)
  })
})

describe('setting accountSpace', () => {
  async function adopting() {
    const advance = stopClock()
    const world = await newWorld()
    const before = await world.start({ application: 'shop' })
    const ann = await before.loggedIn()
    const { secret, recoveryCodes } = await enrol(ann)
    const key = await before.addPasskey(ann)
    const restart = () => world.start({ application: 'shop', space: 'people' })
    return { world, before, ann, secret, recoveryCodes, key, restart, advance }
  }

  test('leaves nobody unenrolled, reopened or logged out, and brings back no login', async () => {
    const { before, ann, secret, recoveryCodes, key, restart } = await adopting()
    const revoked = await before.loggedIn('sam')
    await before.securityManager.revoke('sam')
    await before.accounts.close('bob')
    const after = await restart()
    expect(await after.ownerOf(key)).toBe('ann')
    expect((await post(await after.begin(), '/login/totp', { code: codeOf(secret) })).status).toBe(204)
    expect((await post(await after.begin(), '/login/recovery', { code: recoveryCodes[0] })).status).toBe(204)
    expect(await after.tryPassword('bob')).toMatch(/^401/)
    expect(await ann.copy(after.port).who()).toBe('ann')
    expect(await revoked.copy(after.port).who()).toBe(null)
    await after.accounts.open('bob')
    expect(await after.tryPassword('bob')).toBe(204)
    await after.reset()
    expect(await ann.copy(after.port).who()).toBe(null)
  })

  test('an adopted factor that is removed, or a code that is spent, stays so', async () => {
    const { recoveryCodes, key, restart } = await adopting()
    const after = await restart()
    const recover = async (site, client) => post(client ?? (await site.begin()), '/login/recovery', { code })
    const [code, ann] = [recoveryCodes[0], await after.begin()]
    expect((await recover(after, ann)).status).toBe(204)
    expect((await recover(await restart())).status).toBe(401)
    expect((await post(ann, '/account/passkeys/remove', { id: key.id })).status).toBe(204)
    expect((await post(ann, '/account/totp/remove')).status).toBe(204)
    const again = await restart()
    expect(await again.ownerOf(key)).toBe(null)
    expect(await factorsOf(await again.loggedIn())).toEqual([])
  })

  test('an adopted factor is forgotten for good', async () => {
    const { key, restart } = await adopting()
    await (await restart()).accounts.forget('ann')
    const again = await restart()
    expect(await again.ownerOf(key)).toBe(null)
    expect(await again.tryPassword()).toBe(204)
  })

  test('together with an applicationId refuses those whom it cannot adopt, until the log is followed', async () => {
    const world = await newWorld()
    const before = await world.start()
    const key = await before.addPasskey(await before.loggedIn())
    await before.accounts.close('bob')
    const after = await world.start({ application: 'shop', space: 'people' })
    for (const name of ['ann', 'bob']) expect(await after.tryPassword(name)).toMatch(/^503/)
    expect(await after.tryPassword('sam')).toBe(204)
    expect(after.log.join()).toContain('start it once as it was then')
    await (await world.start({ space: 'people' })).loggedIn('sam')
    expect(await after.ownerOf(key)).toBe('ann')
    expect(await after.tryPassword('bob')).toMatch(/^401/)
  })

  test('forgetting an adopted factor removes its original too', async () => {
    const { before, key, restart } = await adopting()
    await (await restart()).accounts.forget('ann')
    expect(await before.ownerOf(key)).toBe(null)
  })

  test("adopts nothing of another application's, and removes nothing of it", async () => {
    const { world, before, key } = await adopting()
    await before.accounts.close('bob')
    const other = await world.start({ application: 'blog', space: 'readers' })
    expect(await other.ownerOf(key)).toBe(null)
    expect(await ask(await other.loggedIn(), '/private')).toBe(200)
    expect(await other.tryPassword('bob')).toBe(204)
    expect(other.log.join()).toMatch(/applicationId "shop"/)
    await other.accounts.forget('ann')
    await other.accounts.open('bob')
    expect(await before.ownerOf(key)).toBe('ann')
    expect(await before.tryPassword('bob')).toMatch(/^401/)
  })
})
