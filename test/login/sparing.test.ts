import { expect, test } from 'vitest'
import { OURS } from '../sessions/site.ts'
import { loginSite } from './site.ts'

test('revoke does not bring back a login that it spares, if an earlier one had ended it', async () => {
  const { loggedIn, run, store, securityManager } = await loginSite(OURS, '')
  const ann = await loggedIn()
  const id = await run(ann, (subject) => subject.activeLogin.id)
  // What is listed is also ended one by one, which would hide the revocation's own verdict.
  for (const key of store.entries.keys()) if (key.startsWith('shiro-l-')) store.entries.delete(key)
  await securityManager.revoke('ann', { realm: 'iniRealm' })
  await securityManager.revoke('ann', { except: id })
  expect(await ann.who()).toBe(null)
})
