import express from 'express'
import { shiro } from 'express-shiro'
import helmet from 'helmet'
import { describe, expect, onTestFinished, test } from 'vitest'
import { startProvider } from '../../examples/sso/provider.js'
import { silent } from '../support/config.ts'
import { inRepository, launch } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { Client, listen } from '../support/web.ts'
import { executablePath, IN_BROWSER, openBrowser } from '../web/browser-support.ts'
import { bearer, oidcLines, SECRET, skip } from './support.ts'

const LOOPBACK_ONLY = ['--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1']

async function clientToken(issuer, secret, resource) {
  const body = new URLSearchParams({ grant_type: 'client_credentials', scope: 'orders:read', resource })
  const headers = { authorization: `Basic ${btoa(`reporter:${secret}`)}`, connection: 'close' }
  return (await (await fetch(`${issuer}/token`, { method: 'POST', body, headers })).json()).access_token
}

/** At `localhost`, which is another site than the provider's address. */
async function shop(more = '') {
  const app = express().use(helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }))
  const { port } = await listen(app)
  const appUrl = `http://localhost:${port}`
  let running = await startProvider({ appUrl, secret: SECRET })
  const { issuer } = running
  const stop = () => new Promise((resolve) => running.server.close(resolve).closeAllConnections())
  const restart = async () => {
    running = await startProvider({ appUrl, secret: SECRET, port: Number(new URL(issuer).port) })
  }
  onTestFinished(stop)
  const ini = `[main]
securityManager.publicUrl = ${appUrl}
${oidcLines({ issuer })}
corp.rolesClaim = realm_access.roles
api = JwtRealm
api.issuer = ${issuer}
api.audience = ${appUrl}/api
api.tokenType = at+jwt
asked = IntrospectionRealm
asked.issuer = ${issuer}
asked.audience = ${appUrl}/opaque
asked.clientId = shop
asked.clientSecret = ${SECRET}
${more}
[urls]
/ = anon
/favicon.ico = anon
/login/** = authc
/logout = logout
/api/** = authcBearer, scopes[orders:read]
/** = authc, roles[staff]`
  app.use(shiro({ ini, logger: silent }), ({ subject }, res) =>
    res.send(
      `<h1>${subject.principal ?? 'nobody'}</h1><form method="post" action="/logout"><button>Leave</button></form>`,
    ),
  )
  const callApi = async (token) => {
    const { status, text } = await new Client(port).get('/api/orders', bearer(token))
    return /<h1>(.*?)</.exec(text)?.[1] ?? status
  }
  return { appUrl, issuer, stop, restart, callApi, token: (path) => clientToken(issuer, SECRET, appUrl + path) }
}

async function press(page, name, arrival) {
  await page.getByRole('button', { name }).click()
  await page.waitForURL(arrival)
  return page.locator('h1').textContent()
}

test("a client's tokens open the API, also after the provider has come back with new keys", async () => {
  const { stop, restart, callApi, token } = await shop()
  const [old, unused] = [await token('/api'), await token('/opaque')]
  const both = async () => [await callApi(await token('/api')), await callApi(await token('/opaque'))]
  expect(await both()).toEqual(['api:client:reporter', 'asked:client:reporter'])
  expect([await callApi(await token('/other/api')), await callApi(await token('/other'))]).toEqual([401, 401])
  await stop()
  expect([await callApi(old), await callApi(unused)]).toEqual(['api:client:reporter', 503])
  await restart()
  skip(11_000)
  expect([await both(), await callApi(old)]).toEqual([['api:client:reporter', 'asked:client:reporter'], 401])
})

describe.runIf(have('Chromium', executablePath))('in Chromium', { ...IN_BROWSER, timeout: 90_000 }, () => {
  test('a visitor logs in and out, in two tabs, and again after the provider has come back with new keys', async () => {
    const { appUrl, issuer, stop, restart } = await shop()
    const { context, page } = await openBrowser(undefined, LOOPBACK_ONLY)
    const tab = await context.newPage()
    await Promise.all([page.goto(`${appUrl}/a`), tab.goto(`${appUrl}/b`)])
    expect(await press(page, 'Continue as Ann', `${appUrl}/a`)).toBe('corp:2481')
    expect(await press(tab, 'Continue as Ann', `${appUrl}/b`)).toBe('corp:2481')

    await press(page, 'Leave', `${issuer}/session/end?**`)
    expect(await press(page, 'Log out of the provider', `${appUrl}/`)).toBe('nobody')

    await stop()
    expect((await page.goto(`${appUrl}/`)).status()).toBe(200)
    await restart()
    await page.goto(`${appUrl}/c`)
    expect(await press(page, 'Continue as Bob', `${appUrl}/c`)).toBe('corp:3107')

    // At the provider, so that only its back channel can tell us.
    await tab.goto(`${issuer}/session/end`)
    await press(tab, 'Log out of the provider', `${issuer}/session/end/success**`)
    await page.goto(`${appUrl}/`)
    expect(await page.locator('h1').textContent()).toBe('nobody')

    const strict = await shop('securityManager.sessionManager.sessionIdCookie.sameSite = STRICT')
    await context.clearCookies()
    await page.goto(`${strict.appUrl}/d`)
    expect(await press(page, 'Continue as Ann', `${strict.appUrl}/d`)).toBe('corp:2481')
  })

  test('the example has a login, a page for one role and an API', async () => {
    const printed = /reporter:(\w+) .* (\S+)\/token\nListening on (\S+:(\d+))/
    const env = { ...process.env, PORT: '0' }
    const { match } = await launch(process.execPath, [inRepository('examples/sso/server.js')], printed, { env })
    const [, secret, issuer, appUrl, port] = match
    const { page } = await openBrowser(undefined, LOOPBACK_ONLY)
    await page.goto(`${appUrl}/staff`)
    await press(page, 'Continue as Bob', `${appUrl}/staff`)
    expect(await page.locator('p').textContent()).toBe('Hello Bob. You are corp:3107.')
    expect((await page.goto(`${appUrl}/admin`)).status()).toBe(403)

    const headers = bearer(await clientToken(issuer, secret, `${appUrl}/api`))
    const script = new Client(Number(port))
    expect((await script.get('/api/orders', headers)).json.for).toBe('corp:client:reporter')
    expect((await script.send('DELETE', '/api/orders', { headers })).status).toBe(403)
  })
})
