import { AuthorizingRealm, ConfigurationError, SecondFactorRequiredError, UnauthenticatedError } from 'express-shiro'
import { expect, onTestFinished, test } from 'vitest'
import { PLUG_INS } from '../../src/config/plugins.ts'
import * as pages from '../../src/web/pages/index.ts'
import { failureOf, load } from '../support/config.ts'
import { start } from '../support/web.ts'

const HTML = { accept: 'text/html' }
const JSON_ONLY = { accept: 'application/json' }
const USERS = '[users]\nann = pw\n'
const ini = (main = '', urls = '/login/** = authc\n/logout = logout\n/** = authc', users = USERS) =>
  `[main]\nauthc.loginPage = true\n${main}\n${users}[urls]\n${urls}`

function plugIn(...made) {
  const factory = () => made.map((one) => ({ name: 'the test', ...one }))
  PLUG_INS.push(factory)
  onTestFinished(() => void PLUG_INS.splice(PLUG_INS.indexOf(factory), 1))
}

const texts = pages.defineMessages({ 'test.hello': 'Hello {name}' })

const greeting = {
  method: 'POST',
  path: '/greet',
  does: 'greets',
  async handle(exchange) {
    const title = texts(exchange)('test.hello', { name: (await pages.readFields(exchange)).text('name') })
    return pages.wantsPage(exchange)
      ? pages.sendPage(exchange, { title, body: '' })
      : pages.sendJson(exchange, { title })
  },
}

test('an endpoint is served at its exact path, under the CSRF check, and explain knows it', async () => {
  plugIn({ endpoints: [greeting, { ...greeting, path: '/hook', crossSite: true }] })
  const { client, guard } = await start(ini())
  expect((await client().post('/login/greet', { name: '<b>' }, HTML)).text).toContain('<h1>Hello &#60;b&#62;</h1>')
  expect((await client().send('POST', '/login/greet', { json: { name: 'x' } })).json).toEqual({ title: 'Hello x' })
  for (const path of ['/login/greet/x', '/login/other', '/greet', '/login%2Fgreet'])
    expect((await client().post(path, {}, JSON_ONLY)).status, path).toBe(401)
  const stray = await client().get('/login/greet', HTML)
  expect([stray.location, stray.cookies]).toEqual(['/login', []])
  const foreign = { origin: 'https://other.test' }
  expect((await client().post('/login/greet', {}, foreign)).status).toBe(403)
  expect((await client().post('/login/hook', {}, foreign)).status).toBe(200)
  const { steps } = await guard.explain({ method: 'POST', path: '/login/greet' })
  expect(steps.at(-1)).toMatchObject({ filter: 'authc', verdict: 'answer', reason: 'greets' })
})

test('an endpoint that gives no answer lets nobody through', async () => {
  plugIn({ endpoints: [{ ...greeting, handle() {} }] })
  expect((await (await start(ini())).client().post('/login/greet', {})).status).toBe(500)
})

test('start-up fails if no rule runs authc at an endpoint, or two collide', () => {
  plugIn({ endpoints: [greeting] })
  const uncovered = failureOf(ini('', '/login = authc\n/** = anon'))
  expect([uncovered.line, uncovered.reason]).toEqual([8, expect.stringContaining('"/login/** = authc" above "/**"')])
  expect(failureOf(ini('authc.loginProcessingUrl = /login/greet')).reason).toContain('both need the path')
  plugIn({ name: 'another', endpoints: [{ ...greeting, method: 'GET', path: '/GREET' }] })
  expect(failureOf(ini()).reason).toContain('the test and another both need')
})

test('the login page takes parts, and has no password form if no realm takes one', async () => {
  const choices = (exchange) => pages.linkButton(exchange, '/login/corp', 'Corp')
  plugIn({ loginPart: (exchange) => ({ choices: choices(exchange), script: 'go()', autocomplete: 'webauthn' }) })
  const both = await (await start(ini(), { mount: '/app' })).client().get('/app/login')
  expect(both.text).toMatch(/autocomplete="username webauthn".*href="\/app\/login\/corp".*<script>go\(\)</s)
  expect(both.headers['content-security-policy']).toMatch(/script-src 'sha256-[^']+'; connect-src 'self'/)
  const without = ini('', undefined, '[roles]\nstaff = a\n')
  expect((await (await start(without)).client().get('/login')).text).not.toContain('<form')

  plugIn({ straightOn: () => '/login/corp' })
  expect((await (await start(without)).client().get('/login')).location).toBe('/login/corp')
  expect(await (await start(ini())).client().status('/login')).toBe(200)
})

test('a plug-in answers the errors that it knows, leads to a page and back, and has the last word at logout', async () => {
  class Demanding extends AuthorizingRealm {
    doGetAuthenticationInfo({ username }) {
      if (username === 'bob') throw new SecondFactorRequiredError(['totp'])
    }
  }
  plugIn({
    endpoints: [
      {
        method: 'GET',
        path: '/step',
        does: 'asks',
        handle: () => pages.leadTo(new UnauthenticatedError('x'), '/login', '/next'),
      },
    ],
    onLoginError: (exchange, error) =>
      error instanceof SecondFactorRequiredError && pages.wantsPage(exchange)
        ? pages.goTo(exchange, '/login/step')
        : undefined,
    onLogout(exchange) {
      const { principal } = exchange.subject
      return () => pages.goTo(exchange, `https://id.test/out?${principal}&${exchange.subject.principal}`)
    },
  })
  const main = 'more = Demanding\nsecurityManager.realms = $more'
  const demanding = (await start(ini(main, undefined, ''), { classes: { Demanding } })).client()
  expect((await demanding.login('bob', 'pw')).location).toBe('/login/step')
  const told = await demanding.send('POST', '/login', { json: { username: 'bob', password: 'pw' } })
  expect(told.json).toMatchObject({ status: 401, code: 'ERR_SHIRO_SECOND_FACTOR_REQUIRED', factors: ['totp'] })

  const client = (await start(ini())).client()
  expect((await client.get('/login/step')).location).toBe('/login')
  expect((await client.login('ann', 'pw')).location).toBe('/next')
  expect((await client.get('/logout')).location).toBe('https://id.test/out?ann&undefined')
})

test('publicUrlOf needs publicUrl', () => {
  expect(() => pages.publicUrlOf({ publicUrl: undefined }, '/a')).toThrow(ConfigurationError)
  let link
  PLUG_INS.push(({ site }) => {
    link = pages.publicUrlOf(site, pages.belowLogin(site, '/reset'))
  })
  onTestFinished(() => void PLUG_INS.pop())
  load(ini('securityManager.publicUrl = https://a.test/shop/\nauthc.loginUrl = https://a.test/shop/in?x'))
  expect(link).toBe('https://a.test/shop/in/reset')
})
