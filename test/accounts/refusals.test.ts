import { AuthenticationError, RefusedError } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { HTML, JSON_ONLY, post } from '../factors/support.ts'
import { basic, start } from '../support/web.ts'

const TEXT = 'Your trial <b>has ended</b>. Grüße!'
const SHOWN = /Your trial &(lt|#60);b.*has ended.*Grüße!/
const ZOE = { username: 'zoe', password: 'pw' }

describe.each([
  ['one realm', ''],
  ['several realms', '[users]\nann = pw'],
])('a RefusedError, with %s,', (_, users) => {
  function refusing(main = 'authc.loginPage = true') {
    const db = {
      supports: () => true,
      getAuthenticationInfo({ principal }) {
        throw principal === 'zoe' ? new RefusedError(TEXT) : new AuthenticationError('not for visitors')
      },
    }
    const ini = `[main]\n${main}\n${users}\n[urls]\n/login = authc\n/basic = authcBasic\n/** = anon`
    const routes = (app) => app.get('/sorry', (req, res) => res.json({ said: req.loginFailure?.message }))
    return start(ini, { objects: { db }, routes })
  }

  test('is shown on the page, and is the detail of JSON and of Basic', async () => {
    const { client } = await refusing()
    expect((await client().post('/login', ZOE, HTML)).text).toMatch(SHOWN)
    expect((await post(client(), '/login', ZOE)).json).toMatchObject({ status: 401, detail: TEXT })
    const { json, headers } = await client().get('/basic', { ...basic('zoe', 'pw'), ...JSON_ONLY })
    expect(json).toMatchObject({ status: 401, detail: TEXT })
    expect(headers['www-authenticate']).toMatch(/^Basic/i)
  })

  test('is the only failure whose text is shown', async () => {
    const { client } = await refusing()
    const max = { ...ZOE, username: 'max' }
    for (const answer of [await client().post('/login', max, HTML), await post(client(), '/login', max)])
      expect(answer).toMatchObject({ status: 401, text: expect.not.stringContaining('not for visitors') })
  })

  test('reaches failureUrl, once', async () => {
    const browser = (await refusing('authc.failureUrl = /sorry')).client()
    expect((await browser.post('/login', ZOE, HTML)).location).toBe('/sorry')
    expect((await browser.get('/sorry', HTML)).json).toEqual({ said: TEXT })
    expect((await browser.get('/sorry', HTML)).json).toEqual({})
  })
})
