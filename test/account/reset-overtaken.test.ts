import { expect, test } from 'vitest'
import { newSite } from '../accounts/support.ts'

test.each([
  ['gets another address', (site) => site.set('ann', 'email', 'moved@example.com')],
  ["gets a password from the application's own code", (site) => site.set('ann', 'password', 'newer')],
  ['passes to another owner', (site) => site.replace('ann')],
  ['is closed', (site) => site.accounts.close('ann')],
])('a reset is not made if, during its hash, the account %s', async (_, change) => {
  const site = await newSite('JdbcRealm', { ids: true })
  const passwords = () => site.db.admin('select password from users')
  const [token, hashing] = [await site.resetToken(), site.hold('hash')]
  const resetting = site.useReset(token)
  await hashing.reached
  await change(site)
  const before = await passwords()
  hashing.release()
  expect(await resetting).toBe(400)
  expect(await passwords()).toEqual(before)
})
