import { spawnSync } from 'node:child_process'
import { pathToFileURL } from 'node:url'
import { AuthorizingRealm, PreAuthenticatedToken } from 'express-shiro'
import { checkLogin, defineMessages, definePlugin } from 'express-shiro/plugin'
import { expect, test } from 'vitest'
import { projectWith, run } from '../authz/support.ts'
import { failureOf, load } from '../support/config.ts'
import { inRepository } from '../support/processes.ts'
import { start } from '../support/web.ts'
import { endpoint, ini, JSON_ONLY, withParts } from './support.ts'

const handle = () => ({})

test.each([
  [{ name: 'Bad Name' }, 'lower-case letters'],
  [{ name: 'a', setUp() {} }, 'Did you mean "setup"?'],
  [{ name: 'a', classes: { Card: class {} } }, '"classes" of the plug-in "a" is a list'],
  [{ name: 'a', filters: { card: {} } }, '"filters" of the plug-in "a"'],
  [{ name: 'a', messages: [{ 'a.b': 'c' }] }, 'what defineMessages() gives'],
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
  expect((await ann.get('/x', JSON_ONLY)).status).toBe(status === 500 ? 500 : 401)
  await ann.login('ann', 'pw')
  expect((await ann.get('/x', JSON_ONLY)).status).toBe(status)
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
