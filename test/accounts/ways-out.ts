import { expect } from 'vitest'
import { post } from '../factors/support.ts'
import { skip } from '../sso/support.ts'
import { cheapHash } from '../support/cheap-passwords.ts'
import { PASSWORD } from './ways-site.ts'

const NEW_PASSWORD = 'marble quiet fjord'
const CHECK_MILLIS = 60_000
const CHECKED = `securityManager.sessionManager.accountCheckMillis = ${CHECK_MILLIS}`

/** Beside a realm of tokens, a revocation waits until the second is over. This leaves it little to wait for. */
async function lateInSecond(revoking) {
  skip(999 - (Date.now() % 1000))
  const result = await revoking()
  skip(1000)
  return result
}

const deleteAnn = (site) => site.db.admin("delete from users where username = 'ann'")

async function signUp(site, username) {
  const token = await site.mailedToken('/login/sign-up', 'newcomer@example.com')
  const body = { token, username, newPassword: NEW_PASSWORD }
  const { status } = await lateInSecond(() => post(site.client(), '/login/sign-up/confirm', body))
  expect([204, 409]).toContain(status)
  return status === 204
}

/** By the column's title. `leave` gives a cell's word itself if there is nothing left to try. */
export const WAYS_OUT = {
  Logout: { leave: async ({ login }) => void (await login.logOut()) },
  '`revoke`': { leave: ({ site, principal }) => lateInSecond(() => site.securityManager.revoke(principal)) },
  'Password changed': {
    async leave({ site }) {
      const client = await site.ownBrowser()
      const body = { currentPassword: PASSWORD, newPassword: NEW_PASSWORD }
      expect((await lateInSecond(() => post(client, '/account/password', body))).status).toBe(204)
    },
  },
  'Password reset': {
    async leave({ site }) {
      const body = { token: await site.mailedToken('/login/forgot', 'ann@example.com'), newPassword: NEW_PASSWORD }
      expect((await lateInSecond(() => post(site.client(), '/login/reset', body))).status).toBe(204)
    },
  },
  '`accounts.close`': {
    leave: ({ site, principal, realm }) =>
      lateInSecond(() => site.securityManager.accounts.close(principal, { realm })),
  },
  '`accountCheckMillis` passes': {
    main: CHECKED,
    async leave({ site }) {
      await deleteAnn(site)
      skip(CHECK_MILLIS + 1000)
    },
  },
  '`accounts.forget`': {
    async leave({ site, principal }) {
      await deleteAnn(site)
      await lateInSecond(() => site.securityManager.accounts.forget(principal))
    },
  },
  'A sign-up takes the name': {
    async leave({ site }) {
      await deleteAnn(site)
      return (await signUp(site, 'ann')) ? undefined : 'Name refused'
    },
  },
  'A sign-up gets the id': {
    column: 'id',
    async leave({ site }) {
      await deleteAnn(site)
      await signUp(site, 'newcomer')
      const [[id]] = await site.db.admin("select id from users where username = 'newcomer'")
      expect(String(id)).toBe(site.principals.ann)
    },
  },
  'Your code adds the name again': {
    main: `${CHECKED}\nusers.idColumn = uid`,
    async leave({ site }) {
      await deleteAnn(site)
      const values = ['ann', 'newcomer@example.com', cheapHash(NEW_PASSWORD)]
      await site.db.admin('insert into users (username, email, password) values (?, ?, ?)', values)
      skip(CHECK_MILLIS + 1000)
    },
  },
}
