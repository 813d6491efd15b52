import helmet from 'helmet'
import { describe, expect, test } from 'vitest'
import { folderWith } from '../support/config.ts'
import { startExample } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { listen, start } from '../support/web.ts'
import { executablePath, IN_BROWSER, logIn, openBrowser } from './browser-support.ts'

const INI = `[main]
authc.loginPage = true
[users]
ann = pw
[urls]
/login = authc
/pay = authc
/** = user`

const shown = async (page) => JSON.parse(await page.locator('pre').innerText())

describe.runIf(have('Chromium', executablePath))('in Chromium', { ...IN_BROWSER, timeout: 90_000 }, () => {
  test("a visitor logs in, returns to their page, is refused another role's, and logs out", async () => {
    const { url } = await startExample('basic')
    const { page } = await openBrowser()
    await page.goto(`${url}/account?tab=2`)
    expect(page.url()).toBe(`${url}/login`)
    await logIn(page, 'bob', 'wrong')
    expect(await page.getByRole('alert').innerText()).toContain('The login failed')
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT })
    await logIn(page, 'bob', 'change-me-too')
    expect(page.url()).toBe(`${url}/account?tab=2`)
    expect(await page.locator('p').innerText()).toBe('Hello bob.')
    expect((await page.goto(`${url}/admin`)).status()).toBe(403)
    await page.goto(`${url}/account`)
    await page.getByRole('link', { name: 'Log out bob' }).click()
    await page.waitForURL(`${url}/`)
    await page.goBack()
    expect(page.url()).toBe(`${url}/login`)
  })

  // Browsers send Sec-Fetch-Site to 127.0.0.1, but not to a name over plain HTTP.
  test.each(['127.0.0.1', 'app.test'])(
    'behind Helmet on %s, the form works and a cross-site one is refused',
    async (host) => {
      const { port } = await start(INI, { before: (app) => app.use(helmet()) })
      const url = `http://${host}:${port}`
      const { page } = await openBrowser()
      const violations = []
      page.on(
        'console',
        (message) => /Content Security Policy/i.test(message.text()) && violations.push(message.text()),
      )
      await page.goto(`${url}/pay`)
      expect(await page.locator('main').evaluate((main) => getComputedStyle(main).borderRadius)).toBe('12px')
      expect(violations).toEqual([])
      await logIn(page, 'ann', 'pw')
      expect(await shown(page)).toMatchObject({ principal: 'ann', authenticated: true })

      const other = await listen((_req, res) => {
        res.setHeader('content-type', 'text/html')
        res.end(`<form method="post" action="${url}/pay"><button>Win</button></form>`)
      })
      await page.goto(`http://other.test:${other.port}/`)
      const [answer] = await Promise.all([page.waitForResponse(`${url}/pay`), page.getByRole('button').click()])
      expect(answer.status()).toBe(403)
    },
  )

  test('remember-me survives a restart of the browser', async () => {
    const url = `http://127.0.0.1:${(await start(INI)).port}`
    const profile = folderWith()
    const first = await openBrowser(profile)
    await first.page.goto(`${url}/login`)
    await first.page.getByLabel('Remember me').check()
    await logIn(first.page, 'ann', 'pw')
    await first.context.close()

    const { page } = await openBrowser(profile)
    await page.goto(`${url}/home`)
    expect(await shown(page)).toMatchObject({ principal: 'ann', authenticated: false, remembered: true })
    await page.goto(`${url}/pay`)
    expect(page.url()).toBe(`${url}/login`)
  })

  // Chromium takes 127.0.0.1 for a secure origin, and holds a cookie to its prefix there too.
  test('__Host- cookies under a mount are kept, and go at logout', async () => {
    const ini = INI.replace('[users]', 'securityManager.rememberMeManager.cookie.name = __Host-token\n[users]')
    const before = (app) => app.set('trust proxy', 'loopback')
    const options = { mount: '/shop', before, session: { name: '__Host-sid' } }
    const { port } = await start(ini.replace('[urls]', '[urls]\n/logout = logout'), options)
    const url = `http://127.0.0.1:${port}/shop`
    const { page, context } = await openBrowser()
    const names = async () => (await context.cookies()).map(({ name }) => name).sort()
    await context.setExtraHTTPHeaders({ 'x-forwarded-proto': 'https' })
    await page.goto(`${url}/pay`)
    await page.getByLabel('Remember me').check()
    await logIn(page, 'ann', 'pw')
    expect([page.url(), await names()]).toEqual([`${url}/pay`, ['__Host-sid', '__Host-token']])
    expect(await shown(page)).toMatchObject({ principal: 'ann', authenticated: true })
    await context.clearCookies({ name: '__Host-sid' })
    await page.goto(`${url}/home`)
    expect(await shown(page)).toMatchObject({ principal: 'ann', remembered: true })
    await page.goto(`${url}/logout`)
    expect((await names()).filter((name) => name.startsWith('__Host-'))).toEqual([])
  })

  test('a dead session cookie with a longer path, which is sent first, keeps nobody out', async () => {
    const sent = []
    const before = (app) =>
      app.use('/pay', (req, _res, next) => {
        sent.push(req.headers.cookie)
        next()
      })
    const url = `http://127.0.0.1:${(await start(INI, { before })).port}`
    const { page, context } = await openBrowser()
    await page.goto(`${url}/login`)
    await logIn(page, 'ann', 'pw')
    const old = (await context.cookies()).find(({ name }) => name === 'shiro.sid')
    await context.addCookies([{ ...old, path: '/pay' }])
    await page.goto(`${url}/login`)
    await logIn(page, 'ann', 'pw')
    await page.goto(`${url}/pay`)
    expect(sent.at(-1).split('; ')).toEqual([`shiro.sid=${old.value}`, expect.stringMatching(/^shiro\.sid=/)])
    expect(await shown(page)).toMatchObject({ principal: 'ann', authenticated: true })
  })
})
