import { InvalidRequestError, UnauthenticatedError, UnknownAccountError } from 'express-shiro'
import { defineMessages, definePlugin, form, html, linkButton, serveEndpoints } from 'express-shiro/plugin'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { failureOf, load } from '../support/config.ts'
import { basic, start } from '../support/web.ts'
import { endpoint, HTML, ini, JSON_ONLY, withParts } from './support.ts'

const texts = defineMessages({ 'test.hello': 'Hello {name}' })

const greeting = endpoint('POST', '/greet', (request) => {
  const title = texts(request)('test.hello', { name: request.fields.text('name') })
  return { page: { title, body: '' }, json: { title } }
})
const whoIs = ({ subject }) => ({ json: { principal: subject.principal ?? null } })

test('an endpoint is served at its exact path, under the CSRF check, and explain knows it', async () => {
  const { client, guard } = await start(ini(), withParts({ endpoints: [greeting] }))
  expect((await client().post('/login/greet', { name: '<b>' }, HTML)).text).toContain('<h1>Hello &#60;b&#62;</h1>')
  expect((await client().send('POST', '/login/greet', { json: { name: 'x' } })).json).toEqual({ title: 'Hello x' })
  for (const path of ['/login/greet/x', '/login/other', '/greet', '/login%2Fgreet'])
    expect((await client().post(path, {}, JSON_ONLY)).status, path).toBe(401)
  expect(await client().get('/login/greet', HTML)).toMatchObject({ location: '/login', cookies: [] })
  expect((await client().post('/login/greet', {}, { origin: 'https://other.test' })).status).toBe(403)
  expect((await client().post('/login/greet', { name: 'x'.repeat(70_000) })).status).toBe(413)
  const { steps } = await guard.explain({ method: 'POST', path: '/login/greet' })
  expect(steps.at(-1)).toMatchObject({ filter: 'authc', verdict: 'answer', reason: 'is tested' })
})

test('an endpoint for other sites sees no login', async () => {
  const endpoints = [endpoint('POST', '/hook', whoIs, { crossSite: true }), endpoint('POST', '/own', whoIs)]
  const ann = (await start(ini(), withParts({ endpoints }))).client()
  await ann.login('ann', 'pw')
  expect((await ann.post('/login/hook', {}, { origin: 'https://other.test' })).json).toEqual({ principal: null })
  expect((await ann.post('/login/own', {})).json).toEqual({ principal: 'ann' })
})

test.each([
  ['nothing', undefined],
  ['a misspelt refusal', { refuze: new InvalidRequestError('no') }],
  ['an error in place of a reply', new InvalidRequestError('no')],
  ['a refusal without a status', { refuse: new Error('no') }],
])('a handler that gives %s is an error, and no success', async (_, reply) => {
  const { client } = await start(ini(), withParts({ endpoints: [endpoint('POST', '/x', () => reply)] }))
  expect((await client().post('/login/x', {})).status).toBe(500)
})

describe('one reply serves a browser and a script', () => {
  const page = { title: 'Again', body: form('/login/x', html`<p>${'<i>'}</p>`) }
  const refuse = new InvalidRequestError('That is wrong.', 409)
  const answersTo = async (reply) => {
    const handle = () => (reply instanceof Error ? Promise.reject(reply) : reply)
    const { client } = await start(ini(), {
      mount: '/app',
      ...withParts({ endpoints: [endpoint('POST', '/x', handle)] }),
    })
    return {
      browser: await client().post('/app/login/x', {}, HTML),
      script: await client().post('/app/login/x', {}, JSON_ONLY),
    }
  }

  test('a redirect', async () => {
    expect(await answersTo({ redirect: '/next' })).toMatchObject({
      browser: { location: '/app/next' },
      script: { status: 204 },
    })
  })

  test('a page with a refusal', async () => {
    const { browser, script } = await answersTo({ page, refuse })
    expect(browser).toMatchObject({
      status: 409,
      text: expect.stringMatching(/action="\/app\/login\/x">\s<p>&#60;i&#62;/),
    })
    expect(script.json).toMatchObject({ status: 409, detail: 'That is wrong.' })
  })

  test('a failed login that is thrown does not say why', async () => {
    const { script } = await answersTo(new UnknownAccountError('there is no ann'))
    expect(script.json).toMatchObject({
      status: 401,
      code: 'ERR_SHIRO_AUTHENTICATION',
      detail: 'A valid login is needed.',
    })
  })
})

test('a refusal with a redirect leads a browser to a page, and its next login back', async () => {
  const lead = () => ({ refuse: new UnauthenticatedError('x'), redirect: '/login' })
  const client = (await start(ini(), withParts({ endpoints: [endpoint('GET', '/step', lead)] }))).client()
  expect((await client.get('/login/step')).location).toBe('/login')
  expect((await client.login('ann', 'pw')).location).toBe('/login/step')
})

test.each([
  ['below the account page', '/account/who', { status: 401 }],
  ['below the login URL', '/login/who', { json: { principal: null } }],
])('a login that ends while the body is held back does not reach a handler %s', async (_, path, answer) => {
  const who = endpoint('POST', '/who', whoIs)
  const [arrival, body] = [resolvers(), resolvers()]
  const loadUser = () => {
    if (arrival.isAwaited) arrival.resolve()
    return {}
  }
  const { client, guard } = await start(ini(), {
    loadUser,
    ...withParts({ endpoints: [who], accountEndpoints: [who] }),
  })
  const ann = client()
  await ann.login('ann', 'pw')
  arrival.isAwaited = true
  const sending = ann.send('POST', path, { json: {}, bodyAfter: body.promise })
  await arrival.promise
  await guard.environment.securityManager.revoke('ann')
  body.resolve()
  expect(await sending).toMatchObject(answer)
})

function resolvers() {
  const made = {}
  made.promise = new Promise((resolve) => Object.assign(made, { resolve }))
  return made
}

test('an endpoint with a proof takes only a recent login of the user themselves', async () => {
  const urls = '/login/** = authc\n/account/** = authc, account\n/basic = authcBasic\n/** = authc'
  const endpoints = [
    endpoint('POST', '/pay', whoIs, { proof: true }),
    endpoint('POST', '/act', ({ subject }) => subject.runAs('ann').then(() => ({}))),
  ]
  const { client } = await start(ini('', urls), withParts({ endpoints }))
  const pay = async (from) => (await from.post('/login/pay', {}, JSON_ONLY)).json
  const [ann, sam, byHeader] = [client(), client(), client()]
  await Promise.all([ann.login('ann', 'pw'), sam.login('sam', 'pw'), byHeader.get('/basic', basic('ann', 'pw'))])
  await sam.post('/login/act', {})
  expect(await pay(ann)).toEqual({ principal: 'ann' })
  expect(await pay(client())).toMatchObject({ status: 401, code: 'ERR_SHIRO_UNAUTHENTICATED' })
  expect(await pay(sam)).toMatchObject({ status: 403, detail: expect.stringContaining('acts as its user') })
  expect(await pay(byHeader)).toMatchObject({ status: 403, detail: expect.stringContaining('not with a header') })
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 6 * 60_000 })
  onTestFinished(() => void vi.useRealTimers())
  expect(await pay(ann)).toMatchObject({ status: 401, code: 'ERR_SHIRO_RECENT_LOGIN_REQUIRED' })
})

test("a filter of the plug-in's own serves its endpoints, and must come last in its rule", async () => {
  class StatusFilter {
    url = '/status'
    middleware() {
      return serveEndpoints(this, 'anybody')
    }
  }
  const serving = ({ file }) =>
    file
      .filtersInUse(StatusFilter)
      .map(({ object: filter }) => ({ serves: [{ filter, url: filter.url, endpoints: [endpoint('GET', '', whoIs)] }] }))
  const options = withParts(serving, { filters: { status: StatusFilter } })
  const { client } = await start(ini('status.url = /up', '/up = status\n/** = authc'), options)
  expect((await client().get('/up')).json).toEqual({ principal: null })
  expect(failureOf(ini('', '/status = status, authc'), options).reason).toContain('Put status last')
  expect(failureOf(ini('', '/status = anon\n/x = status'), options).reason).toContain('no rule runs status there')
})

test('start-up fails if no rule runs authc at an endpoint, or two collide', () => {
  const options = withParts({ endpoints: [greeting] })
  expect(failureOf(ini('', '/login = authc\n/** = anon'), options).reason).toContain('"/login/** = authc" above "/**"')
  expect(failureOf(ini('authc.loginProcessingUrl = /login/greet'), options).reason).toContain('both need the path')
  const another = definePlugin({
    name: 'another',
    setup: () => ({ endpoints: [{ ...greeting, method: 'GET', path: '/GREET' }] }),
  })
  expect(failureOf(ini(), { plugins: [...options.plugins, another] }).reason).toContain(
    'the plug-in "test" and the plug-in "another" both need',
  )
})

test('the login page takes parts, and has no password form if no realm takes one', async () => {
  const loginPart = () => ({ choices: linkButton('/login/corp', 'Corp'), script: 'go()', autocomplete: 'webauthn' })
  const both = await (await start(ini(), { mount: '/app', ...withParts({ loginPart }) })).client().get('/app/login')
  expect(both.text).toMatch(/autocomplete="username webauthn".*href="\/app\/login\/corp".*<script>go\(\)</s)
  expect(both.headers['content-security-policy']).toMatch(/script-src 'sha256-[^']+'; connect-src 'self'/)
  const without = ini('', undefined, '[roles]\nstaff = a\n')
  expect((await (await start(without, withParts({ loginPart }))).client().get('/login')).text).not.toContain('<form')

  const skipping = withParts({ skipLoginPage: () => '/login/corp' })
  expect((await (await start(without, skipping)).client().get('/login')).location).toBe('/login/corp')
  expect(await (await start(ini(), skipping)).client().status('/login')).toBe(200)
})

test('the account page takes parts, in its JSON too', async () => {
  const accountPart = async ({ login }) => ({ body: html`<p>Card of ${login.displayName}</p>`, json: { cards: 1 } })
  const ann = (await start(ini(), withParts({ accountPart }))).client()
  await ann.login('ann', 'pw')
  expect((await ann.get('/account', HTML)).text).toContain('<p>Card of ann</p>')
  expect((await ann.get('/account', JSON_ONLY)).json).toMatchObject({ principal: 'ann', cards: 1, factors: [] })
})

test.each([
  [{ page: '<p>Hello</p>' }, 'the page of the endpoint that is tested must be an object, like { title, body }'],
  [{ page: html`<p>Hello</p>` }, 'like { title, body }'],
  [{ page: { title: 'a', content: 'b' } }, 'has no "content". It takes title, body'],
  [{ page: { title: 'a' } }, 'and a "body"'],
  [{ page: { title: 'a', body: [Promise.resolve('b')] } }, 'must not be a promise'],
  [{ page: { title: 'a', body: { body: 'b' } } }, 'must be text, what html gives'],
  [{ json: Promise.resolve(1) }, 'must not be a promise'],
  [html`<p>Hello</p>`, 'gave no reply'],
])('the reply %o is an error that says why', async (reply, message) => {
  const { client, errors } = await start(ini(), withParts({ endpoints: [endpoint('GET', '/x', () => reply)] }))
  expect(await client().status('/login/x')).toBe(500)
  expect(errors[0].message).toContain(message)
})

const stepWith = (form) => ({
  kind: 'word',
  factor: { enrolledKinds: () => ['word'], supports: () => true, verify() {}, remove() {} },
  form,
  token() {},
  link: () => 'Word',
})

test.each([
  ['/login', { loginPart: () => ({ body: 'a' }) }, 'the loginPart of the plug-in "test" has no "body"'],
  ['/login', { loginPart: () => html`a` }, 'like { choices }'],
  ['/login', { loginPart: () => Promise.reject(new Error('late')) }, 'must not be a promise'],
  [
    '/account',
    { accountPart: () => html`a` },
    'the accountPart of the plug-in "test" must be an object, like { body }',
  ],
  ['/account', { accountPart: async () => ({ json: {} }) }, 'needs a "body"'],
  [
    '/login/word',
    { secondSteps: [stepWith(() => form('/x'))] },
    'the form of the second step "word" must be an object',
  ],
])('a part of %s in the wrong shape is an error that says why', async (path, parts, message) => {
  const { client, errors } = await start(ini(), withParts(parts))
  const ann = client()
  if (path !== '/login') await ann.login('ann', 'pw')
  expect((await ann.get(path, HTML)).status).toBe(500)
  expect(errors[0].message).toContain(message)
})

test('parts and endpoints may be instances of classes', async () => {
  class Hook {
    method = 'POST'
    path = '/hook'
    does = 'is tested'
    #answer = { json: 'taken' }
    get crossSite() {
      return true
    }
    handle() {
      return this.#answer
    }
  }
  class Card {
    server = 'Card'
    #url = '/login/card'
    get endpoints() {
      return [new Hook()]
    }
    loginPart() {
      return { choices: linkButton(this.#url, this.server) }
    }
  }
  const { client } = await start(ini(), withParts(new Card()))
  expect((await client().get('/login')).text).toMatch(/href="\/login\/card".*Card/)
  expect((await client().post('/login/hook', {}, { origin: 'https://other.test' })).json).toBe('taken')
})

test('a plug-in has the last word at logout', async () => {
  const beforeLogout = ({ subject }, landingUrl) => {
    const { principal } = subject
    return () => ({ redirect: `https://id.test/out?${principal}&${subject.principal}&${landingUrl}` })
  }
  const client = (await start(ini('logout.redirectUrl = /bye'), withParts({ beforeLogout }))).client()
  await client.login('ann', 'pw')
  expect((await client.get('/logout')).location).toBe('https://id.test/out?ann&undefined&/bye')
})

test('a link that leaves the browser needs publicUrl', () => {
  const links = []
  const options = withParts(({ site }) => void links.push(site.publicUrlOf(site.belowLogin('/reset'))))
  expect(failureOf(ini(), options).reason).toContain('set securityManager.publicUrl')
  load(
    ini('securityManager.publicUrl = https://a.test/shop/\nauthc.loginUrl = https://a.test/shop/in?x', '/** = authc'),
    options,
  )
  expect(links).toEqual(['https://a.test/shop/in/reset'])
})
