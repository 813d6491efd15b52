import { describe, expect, test } from 'vitest'
import { GOOD } from '../account/support.ts'
import { codeOf, enrol, factorsOf, post, stopClock, wrongCodeOf } from '../factors/support.ts'
import { newWorld, SECOND_STEP } from './support.ts'

/** Leaves factors as an earlier release wrote them, and no note of ours. */
async function unmark({ db }) {
  const strip = (name, value) => (name === 'by' || name === 'recoveryBy' ? undefined : value)
  for (const [key, text] of await db.admin(
    'select cast(entry_key as text), cast(entry_value as text) from shiro_credentials',
  )) {
    const entry = key.includes('user:') && JSON.stringify(JSON.parse(text), strip)
    if (entry)
      await db.admin('update shiro_credentials set entry_value = cast(? as blob) where entry_key = cast(? as blob)', [
        entry,
        key,
      ])
  }
  await db.admin("delete from shiro_credentials where cast(entry_key as text) like 'account:notes:%'")
}

describe("an office's factor from before account spaces", () => {
  async function afterSignUpAsItsNumber() {
    const world = await newWorld()
    for (const name of ['a', 'b', 'c', 'root']) await world.add(name, { table: 'staff' })
    const startOffice = (space) => world.start({ application: 'office', key: 'row', table: 'staff', space })
    const startShop = (space) => world.start({ application: 'shop', key: 'row', space })
    const [office, shop] = [await startOffice(), await startShop()]
    const key = await office.addPasskey(await office.loggedIn('root'))
    await unmark(world)
    expect(await shop.ownerOf(key)).toBe(null)
    expect(await shop.signUp('cy')).toBe(204)
    return { office, shop, key, startOffice, startShop }
  }

  test("outlives a shop's sign-up that gets the same row number, as a second step", async () => {
    const { office, key } = await afterSignUpAsItsNumber()
    expect(await office.ownerOf(key)).toBe(null)
    const root = await office.begin('root')
    expect(root.outcome).toBe(SECOND_STEP)
    expect((await key.use(root)).status).toBe(204)
  })

  test("is nothing to the shop's new user, whose own factor is no second step in the office", async () => {
    const { office, shop, key } = await afterSignUpAsItsNumber()
    expect(await shop.ownerOf(key)).toBe(null)
    const cy = await shop.loggedIn('cy', GOOD)
    expect(await factorsOf(cy)).toEqual([])
    const own = await shop.addPasskey(cy)
    expect(await shop.ownerOf(own)).toBe('4')
    expect((await own.use(await office.begin('root'))).status).toBe(401)
  })

  test("is then adopted by the office's space, and not by the shop's", async () => {
    const { key, startOffice, startShop } = await afterSignUpAsItsNumber()
    expect(await (await startShop('customers')).ownerOf(key)).toBe(null)
    expect(await (await startOffice('staff')).ownerOf(key)).toBe('4')
  })

  test("does not take the id of a shop's namesake who gives a wrong code", async () => {
    stopClock()
    const world = await newWorld()
    await world.add('ann', { table: 'staff' })
    const { secret } = await enrol(await (await world.start({ application: 'office', table: 'staff' })).loggedIn())
    await unmark(world)
    const shop = await world.start({ application: 'shop', ids: true })
    expect((await post(await shop.begin(), '/login/totp', { code: wrongCodeOf(secret) })).status).toBe(401)
    const ann = await (await world.start({ application: 'office', table: 'staff', ids: true })).begin()
    expect(ann.outcome).toBe(SECOND_STEP)
    expect((await post(ann, '/login/totp', { code: codeOf(secret) })).status).toBe(204)
  })
})

test('a factor that is enrolled by an earlier login to two realms counts in both', async () => {
  stopClock()
  const world = await newWorld()
  const site = await world.start({ main: 'securityManager.realms = $users, $iniRealm', sections: '[users]\nann = old' })
  const ann = await site.loggedIn()
  await unmark(world)
  await enrol(ann)
  await site.reset()
  expect(await site.tryPassword()).toBe(SECOND_STEP)
})
