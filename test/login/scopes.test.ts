import { expect, test } from 'vitest'
import { OURS } from '../sessions/site.ts'
import { loginSite, tableOf } from './site.ts'

test("the actor's scopes do not count under run-as, and count again after it", async () => {
  const root = { permissions: ['shiro:runas:*'], loginDetails: { grants: { scopes: ['orders'] } } }
  const { loggedIn, run } = await loginSite(OURS, '', { objects: { db: tableOf({ root }) } })
  const client = await loggedIn('root')
  const state = (subject) => ({ principal: subject.principal, hasScope: subject.hasScope('orders') })
  await run(client, (subject) => subject.runAs('ann'))
  expect(await run(client, state)).toEqual({ principal: 'ann', hasScope: false })
  await run(client, (subject) => subject.releaseRunAs())
  expect(await run(client, state)).toEqual({ principal: 'root', hasScope: true })
})
