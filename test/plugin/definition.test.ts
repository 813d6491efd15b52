import { spawnSync } from 'node:child_process'
import { pathToFileURL } from 'node:url'
import { AuthorizingRealm } from 'express-shiro'
import { checkLogin, defineMessages, definePlugin, PreAuthenticatedToken, serveEndpoints } from 'express-shiro/plugin'
import { expect, test } from 'vitest'
import { projectWith, run } from '../authz/support.ts'
import { failureOf, load } from '../support/config.ts'
import { inRepository } from '../support/processes.ts'
import { start } from '../support/web.ts'
import { endpoint, HTML, ini, JSON_ONLY, withParts } from './support.ts'

const handle = () => ({})

test.each([
  [{ name: 'Bad Name' }, 'lower-case letters'],
  [{ name: 'a', setUp() {} }, 'Did you mean "setup"?'],
  [{ name: 'a', classes: { Card: class {} } }, '"classes" of the plug-in "a" is a list'],
  [{ name: 'a', filters: { card: {} } }, '"filters" of the plug-in "a"'],
  [{ name: 'a', messages: [{ 'a.b': 'c' }] }, 'what defineMessages() gives'],
  [{ name: 'a', classes: [{ names: ['K'], type: class {}, propertys: {} }] }, 'Did you mean "properties"?'],
  [{ name: 'a', classes: [{ names: ['K'], type: class {}, properties: { s: 'string' } }] }, 'is one of text,'],
  [
    { name: 'a', classes: [{ names: ['K'], type: class {}, properties: { s: { atLeast: 1, atMots: 2 } } }] },
    '"atMost"?',
  ],
])('definePlugin refuses %o', (plugin, message) => {
  expect(() => definePlugin(plugin)).toThrow(message)
})

test.each([
  ['a misspelt part', withParts({ endpoint: [] }), 'Did you mean "endpoints"?'],
  [
    'a misspelt proof',
    withParts({ endpoints: [endpoint('POST', '/x', handle, { prof: true })] }),
    'Did you mean "proof"?',
  ],
  ['a pattern as a path', withParts({ endpoints: [endpoint('GET', '/:id', handle)] }), 'one exact path'],
  ['another method', withParts({ endpoints: [endpoint('PUT', '/x', handle)] }), 'GET or POST'],
  ['a setup that waits', withParts(async () => ({})), 'no promise'],
  ['a step without a factor', withParts({ secondSteps: [{ kind: 'pin' }] }), 'needs a "factor"'],
  ['a built-in way', withParts({}, { ways: ['passkey'] }), 'which is built in'],
  ['a built-in filter', withParts({}, { filters: { authc: class {} } }), 'the name of a built-in object'],
  [
    'no credential store',
    withParts(({ records }) => void records()),
    'the plug-in "test" needs securityManager.credentialStore',
  ],
  ['no mailer', withParts(({ outbox }) => void outbox()), 'the plug-in "test" needs authc.mailer'],
  [
    'a loginPart that waits',
    withParts({ loginPart: async () => ({}) }),
    '"loginPart" of the plug-in "test" must not be async',
  ],
  [
    'a misspelt method',
    withParts(
      new (class {
        loginPrt() {}
      })(),
    ),
    'Did you mean "loginPart"?',
  ],
  [
    'a filter that the file does not have',
    withParts({ serves: [{ filter: { middleware() {} }, url: '/x', endpoints: [] }] }),
    'Take it from file.filtersInUse()',
  ],
  ['one name twice', { plugins: [{ name: 'a' }, { name: 'a' }] }, 'two plug-ins have the name "a"'],
  ['no list', { plugins: { name: 'a' } }, '"plugins" is a list'],
])('start-up fails for %s', (_, options, message) => {
  expect(failureOf(ini(), options).reason).toContain(message)
})

test("its classes are made and checked by [main], and give way to the application's", () => {
  class CardRealm extends AuthorizingRealm {
    pins = undefined
    doGetAuthenticationInfo() {}
  }
  class Own extends CardRealm {}
  const review = ({ pins }) => (pins > 3 ? [{ code: 'many-pins', message: 'many' }] : [])
  const options = withParts(
    {},
    { classes: [{ names: ['CardRealm'], type: CardRealm, properties: { pins: { atLeast: 1 } }, review }] },
  )
  const environment = load(ini('cards = CardRealm\ncards.pins = 4'), options)
  expect(environment.getObject('cards')).toMatchObject({ name: 'cards', pins: 4 })
  expect(environment.warnings).toEqual([{ code: 'many-pins', message: 'many', line: 3 }])
  expect(failureOf(ini('cards = CardRealm\ncards.pins = 0'), options).line).toBe(4)
  expect(load(ini('cards = CardRealm'), { ...options, classes: { CardRealm: Own } }).getObject('cards')).toBeInstanceOf(
    Own,
  )
  expect(failureOf(ini('cards = CardRealm')).reason).toContain('there is no class')
})

test('the file may replace its messages, but only while it is given', async () => {
  const texts = defineMessages({ 'card.hello': 'Hello {name}' })
  const greet = endpoint('GET', '/hello', (request) => ({ json: texts(request)('card.hello', { name: 'ann' }) }))
  const options = withParts({ endpoints: [greet] }, { messages: [texts] })
  const main = 'securityManager.pages.messages[card.hello] = Hallo {name}'
  expect((await (await start(ini(main), options)).client().get('/login/hello')).json).toBe('Hallo ann')
  expect(failureOf(ini(main)).reason).toContain('no page has a message "card.hello"')
  expect(failureOf(ini(main.replace('{name}', '{nom}')), options).reason).toContain('has no {nom}')
})

test('a way in must be declared, and via and events then know it', async () => {
  const logIn = (request) =>
    request.logIn(new PreAuthenticatedToken('ann', { realm: 'iniRealm' }), { way: request.fields.text('way') })
  const options = withParts({ endpoints: [endpoint('POST', '/card', logIn)] }, { ways: ['card'] })
  const urls = '/login/** = authc\n/** = authc, via[card]'
  const { client, guard } = await start(ini('', urls), options)
  const ways = []
  guard.environment.securityManager.on('login', ({ way }) => ways.push(way))
  const ann = client()
  expect((await ann.post('/login/card', { way: 'form' })).status).toBe(500)
  expect((await ann.post('/login/card', { way: 'card' }, JSON_ONLY)).status).toBe(204)
  expect({ ways, status: await ann.status('/x') }).toEqual({ ways: ['card'], status: 200 })
  expect(failureOf(ini('', urls)).reason).toContain('not "card"')
})

test.each([
  ['true', true, 200],
  ['false', false, 403],
  ['something that is only truthy', 'yes', 403],
  ['a promise', Promise.resolve(true), 500],
])('a check that gives %s', async (_, answer, status) => {
  class CardFilter {
    middleware() {
      return checkLogin({ needs: ['a card'], check: () => answer })
    }
  }
  const { client } = await start(
    ini('', '/login = authc\n/** = card'),
    withParts({}, { filters: { card: CardFilter } }),
  )
  const ann = client()
  expect((await ann.get('/x', JSON_ONLY)).status).toBe(401)
  await ann.login('ann', 'pw')
  expect((await ann.get('/x', JSON_ONLY)).status).toBe(status)
})

const checking = (given) =>
  withParts(
    {},
    {
      filters: {
        card: class {
          middleware = () => checkLogin(given)
        },
      },
    },
  )

test('an anonymous visitor is sent to log in before a check runs, or gets its challenge', async () => {
  const given = { needs: ['a card'], check: ({ login }) => login.factors.length > 0 }
  const answerWith = async (more) =>
    (await start(ini('', '/login = authc\n/** = card'), checking({ ...given, ...more }))).client().get('/x', HTML)
  expect(await answerWith({})).toMatchObject({ status: 302, location: '/login' })
  expect(await answerWith({ challenge: 'Card' })).toMatchObject({
    status: 401,
    headers: { 'www-authenticate': 'Card' },
  })
})

test.each([
  [{ needs: 'a card', check() {} }, '"needs", which is a list'],
  [{ needs: ['a card'], check() {}, becuase: '' }, 'Did you mean "because"?'],
])('checkLogin refuses %o', (given, message) => {
  expect(failureOf(ini('', '/** = card'), checking(given)).reason).toContain(message)
})

test.each([
  ...['mfa', 'recent', 'via', 'account', 'scopes'].map((name) => [
    `filter "${name}"`,
    { filters: { [name]: class {} } },
  ]),
  ['class "JwtRealm"', { classes: [{ names: ['JwtRealm'], type: class {} }] }],
])('replacing the built-in %s is warned of', (what, members) => {
  expect(load(ini('', '/** = authc'), withParts({}, members)).warnings).toMatchObject([
    { code: 'built-in-replaced', message: expect.stringContaining(what) },
  ])
})

test('a filter with nothing to serve, and endpoints without an account page, are warned of', () => {
  class StatusFilter {
    middleware() {
      return serveEndpoints(this, 'anybody')
    }
  }
  const idle = withParts({}, { filters: { status: StatusFilter } })
  expect(load(ini('', '/a = status\n/b = status\n/** = authc', ''), idle).warnings).toMatchObject([
    { code: 'nothing-served', line: 5 },
  ])
  const below = withParts({ accountEndpoints: [endpoint('GET', '/x', handle)] })
  expect(load(ini('', '/** = authc'), below).warnings).toMatchObject([{ code: 'no-account-page' }])
  expect(load(ini(), below).warnings).toEqual([])
})

test('--plugins takes commas, and may be repeated', () => {
  const moduleOf = (name) => [
    `${name}.mjs`,
    `export default { name: '${name}', setup: ({ file }) => void file.warn('has-${name}', '${name} is set up.') }`,
  ]
  const folder = projectWith({
    ...Object.fromEntries(['a', 'b', 'c'].map(moduleOf)),
    'shiro.ini': ini('', '/** = authc', ''),
  })
  const { stdout } = run(folder, 'check', '--plugins', 'a.mjs,b.mjs', '--plugins', 'c.mjs')
  expect(stdout.match(/has-\w/g).sort()).toEqual(['has-a', 'has-b', 'has-c'])
})

test('check, explain and diff see what it declares', () => {
  const entry = JSON.stringify(pathToFileURL(inRepository('dist/plugin/index.js')))
  const folder = projectWith({
    'card.mjs': `import contract from ${entry}
      class CardFilter { middleware() { return contract.checkLogin({ needs: ['a card'], check: () => false }) } }
      export default contract.definePlugin({
        name: 'card',
        filters: { card: CardFilter },
        setup({ file }) {
          file.warn('cards-expire', 'cards expire.', { onlyInCheck: true })
          return { endpoints: [{ method: 'POST', path: '/card', does: 'takes a card', handle: () => ({}) }] }
        },
      })`,
    'old.ini': ini('', '/login/** = authc\n/** = authc, card', ''),
    'shiro.ini': ini('', '/login/** = authc\n/** = authc', ''),
  })
  const shiro = (line) => run(folder, ...line.split(' '), '--plugins', 'card.mjs').stdout
  expect(shiro('check')).toContain('[cards-expire] cards expire.')
  expect(shiro('explain POST /login/card')).toContain('takes a card')
  expect(JSON.parse(shiro('diff old.ini shiro.ini --json')).changes).toContainEqual(
    expect.objectContaining({ change: 'gains', reason: expect.stringContaining('a card') }),
  )
})

test.each([
  ['', []],
  ['/account/** = authc, account', ['account']],
])('with the rule "%s", only the set-up and pages of %j are loaded', (rule, loaded) => {
  const source = `require('express-shiro').shiro({ ini: ${JSON.stringify(`[urls]\n${rule}\n/** = authc`)} })
    console.log(JSON.stringify(Object.keys(require.cache).flatMap((file) => /plugins.(\\w+).setup\\.js$/.exec(file)?.[1] ?? [])))`
  const { stdout } = spawnSync(process.execPath, ['-e', source], { cwd: inRepository(''), encoding: 'utf8' })
  expect(JSON.parse(stdout)).toEqual(loaded)
})
