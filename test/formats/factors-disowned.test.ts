import { expect, test } from 'vitest'
import { newWorld, SECOND_STEP } from '../accounts/support.ts'
// The unmarked factor of row 3, after a sign-up in the application "shop" got that number. Never change this sample.
import sample from './factors-disowned.json' with { type: 'json' }

test('a disowned factor is asked for in every application but the one that disowned it', async () => {
  const world = await newWorld()
  const shop = await world.start({ application: 'shop', key: 'row' })
  const office = await world.start({ application: 'office', key: 'row' })
  await shop.securityManager.credentialStore.compareAndSet(sample.key, undefined, sample.value)
  expect(await shop.tryPassword()).toBe(204)
  expect(await office.tryPassword()).toBe(SECOND_STEP)
})
