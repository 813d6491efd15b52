import { TOTP } from 'otpauth'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { freePort, havePostgres, startPostgres, startSqlite } from '../support/databases.ts'
import { have } from '../support/programs.ts'
import { executablePath, IN_BROWSER, logIn, openBrowser } from '../web/browser-support.ts'
import {
  GOOD,
  isLoggedIn,
  JSON_ONLY,
  linkIn,
  makeTables,
  OTHER,
  post,
  startSite,
  startSmtp,
  tokenIn,
} from './support.ts'

const FACTORS = `realm.exactNames = true
totp = TotpFactor
totp.key = ${Buffer.alloc(32, 7).toString('base64')}
securityManager.factors = $totp`

const codeOf = (secret) => new TOTP({ secret }).generate()

describe.each([['SQLite', startSqlite], ...(havePostgres() ? [['PostgreSQL', startPostgres]] : [])])(
  'on %s',
  (_, startDb) => {
    let db
    beforeAll(async () => {
      db = await startDb()
    })
    afterAll(() => db.remove())

    async function startWithSmtp() {
      const [smtp, port] = [await startSmtp(), await freePort()]
      const main = `${FACTORS}\nsecurityManager.publicUrl = http://app.test:${port}\nsecurityManager.pages.title = Shop`
      const site = await startSite({ db: await makeTables(db), mailer: smtp.transport, main })
      await new Promise((resolve) => site.server.close(() => site.server.listen(port, '127.0.0.1', resolve)))
      return { smtp, port, origin: `http://app.test:${port}`, client: () => site.client().copy(port) }
    }

    test('a script signs up, enrols, resets and ends another login, by JSON alone', async () => {
      const { smtp, client } = await startWithSmtp()
      const [first, second] = [client(), client()]
      const answer = async (who, path, json) => {
        const { status, json: body } = await post(who, path, json)
        return body ?? status
      }
      await post(first, '/login/sign-up', { email: 'cy@example.com' })
      const invitation = await smtp.next()
      expect([invitation.to, invitation.head]).toEqual([
        ['cy@example.com'],
        expect.stringContaining('From: Site <site@'),
      ])
      await post(first, '/login/sign-up/confirm', { token: tokenIn(invitation), username: 'cy', newPassword: GOOD })
      expect(await answer(first, '/login', { username: 'cy', password: GOOD })).toBe(204)
      const { secret } = await answer(first, '/account/totp', {})
      const { recoveryCodes } = await answer(first, '/account/totp/confirm', { code: codeOf(secret) })

      const reset = async (newPassword) => {
        await post(second, '/login/forgot', { email: 'cy@example.com' })
        expect(await answer(second, '/login/reset', { token: tokenIn(await smtp.next()), newPassword })).toBe(204)
      }
      await reset(OTHER)
      expect([await isLoggedIn(first), await isLoggedIn(second)]).toEqual([false, false])
      for (const [at, who] of [first, second].entries()) {
        expect((await answer(who, '/login', { username: 'cy', password: OTHER })).factors).toContain('totp')
        expect(await answer(who, '/login/recovery', { code: recoveryCodes[at] })).toBe(204)
      }
      const { logins } = (await first.get('/account', JSON_ONLY)).json
      expect(await answer(first, '/account/logins/end', { id: logins.find(({ current }) => !current).id })).toBe(204)
      expect([await isLoggedIn(first), await isLoggedIn(second)]).toEqual([true, false])

      // A reset gives whoever guesses at codes no new guesses.
      await post(second, '/login', { username: 'cy', password: OTHER })
      let guesses = 0
      while ((await answer(second, '/login/recovery', { code: 'wrong' })).code !== 'ERR_SHIRO_EXCESSIVE_ATTEMPTS')
        expect(++guesses).toBeLessThan(20)
      await reset(GOOD)
      await post(second, '/login', { username: 'cy', password: GOOD })
      expect((await answer(second, '/login/recovery', { code: recoveryCodes[2] })).code).toBe(
        'ERR_SHIRO_EXCESSIVE_ATTEMPTS',
      )
    })

    test.runIf(have('Chromium', executablePath))(
      "Chromium signs up, enrols, resets and ends another browser's login",
      { ...IN_BROWSER, timeout: 90_000 },
      async () => {
        const { smtp, origin } = await startWithSmtp()
        const { context, page } = await openBrowser()
        const other = await (await context.browser().newContext()).newPage()
        const complaints = []
        page.on('console', (message) => /Content.Security/.test(message.text()) && complaints.push(message.text()))
        const press = (name, on = page) =>
          Promise.all([
            on.waitForNavigation(),
            on.getByRole('button', { name }).or(on.getByRole('link', { name })).click(),
          ])
        const follow = async (invitation) => {
          await page.goto(`${origin}/login`)
          await press(invitation)
          await page.getByLabel('Email address').fill('cy@example.com')
          await press('Send the link')
          // As from webmail, which is another site.
          await page.goto(`data:text/html,<a href="${linkIn(await smtp.next())}">the mail</a>`)
          await press('the mail')
          expect(page.url()).not.toContain('token')
        }

        await follow('Sign up')
        await page.getByLabel('User name').fill('cy')
        await page.getByLabel('New password').fill('password1')
        await press('Create account')
        expect(await page.getByRole('alert').textContent()).toContain('too common')
        await page.getByLabel('New password').fill(GOOD)
        await press('Create account')
        await logIn(page, 'cy', GOOD)
        await page.goto(`${origin}/account`)
        await press('Set up an authenticator app')
        const secret = (await page.locator('code').first().textContent()).replaceAll(' ', '')
        await page.getByLabel('Code', { exact: true }).fill(codeOf(secret))
        await press('Confirm')
        const recoveryCodes = await page.locator('.codes code').allTextContents()

        await follow('Forgot your password?')
        await page.getByLabel('New password').fill(OTHER)
        await press('Set password')
        for (const [at, on] of [other, page].entries()) {
          await on.goto(`${origin}/account`)
          await logIn(on, 'cy', OTHER)
          await press('Use a recovery code', on)
          await on.getByLabel('Recovery code').fill(recoveryCodes[at])
          await press('Continue', on)
          expect(on.url()).toBe(`${origin}/account`)
        }
        await press('End the login of Chrome')
        await other.reload()
        expect([await page.getByRole('status').textContent(), other.url()]).toEqual([
          'That login has ended.',
          `${origin}/login`,
        ])

        await page.getByLabel('Current password').fill(OTHER)
        await page.getByLabel('New password').fill(GOOD)
        await press('Change password')
        expect([await page.getByRole('status').textContent(), complaints]).toEqual([
          expect.stringContaining('has been changed'),
          [],
        ])
      },
    )
  },
)
