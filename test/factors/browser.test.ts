import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import jsQR from 'jsqr'
import { chromium } from 'playwright-core'
import { PNG } from 'pngjs'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { freePort, startSqlite } from '../support/databases.ts'
import { findProgram, have } from '../support/programs.ts'
import { executablePath, IN_BROWSER, logIn } from '../web/browser-support.ts'
import { sqlIni, startProcess, USERS_TABLE } from './support.ts'

const oathtool = findProgram('oathtool')
const codeAt = (secret, seconds) =>
  String(execFileSync(oathtool, ['--totp', '-b', '-N', `@${Math.floor(Date.now() / 1000) + seconds}`, secret])).trim()

describe.runIf(have('Chromium', executablePath) && have('oathtool', oathtool))(
  'in Chromium',
  { ...IN_BROWSER, timeout: 90_000 },
  () => {
    let browser
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-background-networking'] })
    })
    afterAll(() => browser.close())

    /** A phone's screen, and a site on a new database. */
    async function visit(options) {
      const [db, port] = [await startSqlite(), await freePort()]
      onTestFinished(() => db.remove())
      await db.admin(USERS_TABLE)
      const baseURL = `http://localhost:${port}`
      const ini = sqlIni(db.url(), `securityManager.publicUrl = ${baseURL}\nsecurityManager.pages.title = Shop`)
      let { child } = await startProcess(ini, port)
      const restart = async () => {
        child.kill()
        await once(child, 'exit')
        ;({ child } = await startProcess(ini, port))
      }
      const context = await browser.newContext({ baseURL, viewport: { width: 360, height: 740 }, ...options })
      onTestFinished(() => context.close())
      const page = await context.newPage()
      const faults = []
      page.on('pageerror', (error) => faults.push(error))
      page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()))
      const leave = async (act) => {
        await Promise.all([page.waitForNavigation(), act()])
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360)
      }
      const press = (name, role = 'button') => leave(() => page.getByRole(role, { name, exact: true }).click())
      const heading = () => page.getByRole('heading', { level: 1 }).textContent()
      return { page, context, restart, faults, leave, press, heading }
    }

    test('an app is enrolled from the QR code, with no JavaScript, and counts after a restart', async () => {
      const { page, restart, faults, leave, press, heading } = await visit({ javaScriptEnabled: false })
      const type = (code) => leave(() => page.keyboard.type(`${code}\n`))
      await page.goto('/admin')
      await leave(() => logIn(page, 'ann', 'secret'))
      await press('Set up an authenticator app')
      const { data, width, height } = PNG.sync.read(await page.screenshot())
      const uri = new URL(jsQR(new Uint8ClampedArray(data), width, height).data)
      const secret = uri.searchParams.get('secret')
      expect([uri.pathname, await page.getByRole('img', { name: 'QR code' }).count()]).toEqual(['/Shop:ann', 1])
      await page.getByLabel('Code', { exact: true }).focus()
      await type('12345')
      expect([
        await page.getByRole('alert').count(),
        (await page.locator('code').textContent()).replaceAll(' ', ''),
      ]).toEqual([1, secret])
      // The step before, which leaves the present code for the login. It lapses if the next step begins meanwhile.
      await type(codeAt(secret, -30))
      if (await page.getByRole('alert').count()) await type(codeAt(secret, -30))
      const recoveryCodes = await page.getByRole('listitem').allTextContents()
      await press('Continue', 'link')
      expect([recoveryCodes.length, await heading()]).toEqual([10, '/admin for ann'])

      await restart()
      await page.goto('/pay')
      await leave(() => logIn(page, 'ann', 'secret'))
      await type('12345')
      expect(await page.getByRole('alert').textContent()).toContain('wrong')
      await type(codeAt(secret, 0))
      expect(await heading()).toBe('/pay for ann')
      await page.goto('/login')
      await logIn(page, 'ann', 'secret')
      await press('Use a recovery code', 'link')
      await type(recoveryCodes[3])
      await leave(() => page.goto('/account'))
      expect([await page.getByText('9 left').count(), faults]).toEqual([1, []])
    })

    test('a passkey is registered, and after a restart logs in by autofill, by its button and as the second step', async () => {
      const { page, context, restart, faults, leave, press, heading } = await visit({ colorScheme: 'dark' })
      const devTools = await context.newCDPSession(page)
      await devTools.send('WebAuthn.enable')
      const traits = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true }
      const options = { protocol: 'ctap2', transport: 'internal', automaticPresenceSimulation: true, ...traits }
      await page.goto('/account')
      await logIn(page, 'ann', 'secret')
      const device = await devTools.send('WebAuthn.addVirtualAuthenticator', { options })
      const held = async () => (await devTools.send('WebAuthn.getCredentials', device)).credentials.length
      await page.getByLabel('Name of the new passkey').fill('My <phone>')
      await press('Add a passkey')
      expect(await page.getByRole('listitem').count()).toBe(10)
      await press('Continue', 'link')
      await page.getByRole('button', { name: 'Add a passkey' }).click()
      expect(await page.getByRole('alert').textContent()).toContain('already has a passkey')

      await restart()
      await page.goto('/admin', { waitUntil: 'commit' })
      await page.getByText('/admin for ann').waitFor()

      // The virtual authenticator answers autofill unasked, and would come before every other way in.
      await context.addInitScript('PublicKeyCredential.isConditionalMediationAvailable = async () => false')
      await context.clearCookies()
      await leave(() => page.goto('/pay'))
      expect(await page.getByLabel('User name').getAttribute('autocomplete')).toBe('username webauthn')
      await page.getByLabel('Remember me').check()
      await press('Use a passkey')
      expect([await heading(), (await context.cookies()).some(({ name }) => /remember/i.test(name))]).toEqual([
        '/pay for ann',
        true,
      ])

      await context.clearCookies()
      await page.goto('/account')
      await leave(() => logIn(page, 'ann', 'secret'))
      await devTools.send('WebAuthn.setResponseOverrideBits', { ...device, isBadUV: true })
      await press('Use a passkey')
      expect(await page.getByRole('alert').textContent()).toContain('not accepted')
      await devTools.send('WebAuthn.setResponseOverrideBits', device)
      await press('Use a passkey')
      expect(await page.getByText(/last used/).count()).toBe(1)

      await press('Remove My <phone>')
      await context.clearCookies()
      await page.goto('/login')
      expect(await held()).toBe(1)
      await press('Use a passkey')
      await expect.poll(held).toBe(0)
      expect([await page.getByRole('alert').textContent(), faults]).toEqual(['That passkey was not accepted.', []])
    })
  },
)
