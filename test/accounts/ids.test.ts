import { describe, expect, test } from 'vitest'
import { ask, codeOf, enrol, factorsOf, MINUTE, post, stopClock } from '../factors/support.ts'
import { CHECKED, KINDS, newSite, newWorld, SECOND_STEP } from './support.ts'

describe.each(KINDS)('the id of an account of %s', (kind) => {
  const WITH_IDS = { ids: true, main: CHECKED }

  test('keeps logins, tokens and run-as from the next owner of the name, and the log says so', async () => {
    const advance = stopClock()
    const site = await newSite(kind, WITH_IDS)
    const [ann, token, sam] = [await site.loggedIn(), await site.remembered(), await site.loggedIn('sam')]
    const bob = await site.loggedIn('bob')
    await site.actAs(sam, 'ann')
    await site.replace('ann')
    expect(await token.who()).toBe(null)
    advance(MINUTE)
    for (const client of [ann, sam]) expect(await client.who()).toBe(null)
    expect(await bob.who()).toBe('bob')
    expect(site.log.join('\n')).toMatch(/"ann".*another id/)
  })

  test("keeps a login from the next owner's account page and roles, without accountCheckMillis", async () => {
    const site = await newSite(kind, { ids: true, urls: '/staff = authc, roles[admin]' })
    const [first, second] = [await site.loggedIn(), await site.loggedIn()]
    await site.replace('ann')
    await site.grant('ann', 'admin')
    expect(await ask(first, '/staff')).toMatch(/^40[13]/)
    expect((await post(second, '/account/passkeys/options')).status).toBe(401)
  })

  test('keeps factors, a login half made and a reset link from the next owner', async () => {
    stopClock()
    const site = await newSite(kind, WITH_IDS)
    const ann = await site.loggedIn()
    const [{ secret }, key] = [await enrol(ann), await site.addPasskey(ann)]
    const [pending, link] = [await site.begin(), await site.resetToken()]
    await site.replace('ann')
    expect((await post(pending, '/login/totp', { code: codeOf(secret) })).status).toBe(401)
    expect(await site.ownerOf(key)).toBe(null)
    expect(await site.useReset(link)).toBe(400)
    const next = await site.loggedIn()
    expect(await factorsOf(next)).toEqual([])
    expect(await site.ownerOf(await site.addPasskey(next))).toBe('ann')
    expect(await site.ownerOf(key)).toBe(null)
  })

  test('is taken at their next use by records that have none', async () => {
    const advance = stopClock()
    const world = await newWorld(kind)
    const before = await world.start()
    const first = await before.loggedIn()
    const [key, link] = [await before.addPasskey(first), await before.resetToken('bob@example.com')]
    const [remembered, site] = [await before.rememberedBy(key), await world.start(WITH_IDS)]
    const [ann, token] = [first.copy(site.port), remembered.copy(site.port)]
    // Only asking shows that an application's own realm has begun to give ids.
    if (kind === 'defineRealm') advance(MINUTE)
    expect(await ann.who()).toBe('ann')
    expect(await token.who()).toBe('ann')
    expect(await site.ownerOf(key)).toBe('ann')
    expect(await site.useReset(link)).toBe(204)
    await world.replace('ann')
    advance(MINUTE)
    expect(await ann.who()).toBe(null)
    expect(await token.closeBrowser().who()).toBe(null)
    expect(await site.ownerOf(key)).toBe(null)
  })

  test('is taken by a remember-me token that has none', async () => {
    const world = await newWorld(kind)
    const [before, site] = [await world.start(), await world.start({ ids: true })]
    const token = (await before.remembered()).copy(site.port)
    expect(await token.who()).toBe('ann')
    await world.replace('ann')
    expect(await token.closeBrowser().who()).toBe(null)
  })

  test('is missed as an outage, which ends nothing, when the realm no longer gives it', async () => {
    const advance = stopClock()
    const world = await newWorld(kind)
    const [site, without] = [await world.start(WITH_IDS), await world.start({ main: CHECKED })]
    const ann = await site.loggedIn()
    const key = await site.addPasskey(ann)
    const token = await site.rememberedBy(key)
    advance(MINUTE)
    for (const client of [ann, token]) expect(await client.copy(without.port).status('/private')).toBe(503)
    expect(await without.tryPassword()).toBe('503 UNAVAILABLE')
    expect((await key.use(without.client())).status).toBe(503)
    for (const client of [ann, token]) expect(await client.who()).toBe('ann')
    expect(await site.tryPassword()).toBe(SECOND_STEP)
  })

  test('is missed as an outage by a reset link too', async () => {
    const world = await newWorld(kind)
    const [site, without] = [await world.start(WITH_IDS), await world.start()]
    const link = await site.resetToken()
    expect(await without.useReset(link)).toBe(503)
    expect(await site.useReset(link)).toBe(204)
  })
})
