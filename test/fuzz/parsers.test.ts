import { ConfigurationError, InvalidPermissionError, parseIni, WildcardPermission } from 'express-shiro'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { load } from '../support/config.ts'
import { RUNS, soup } from '../support/fuzz.ts'
import { raw, start } from '../support/web.ts'

/** An error that only wraps a TypeError is a crash with a line number. */
function givesValueOr(type, work) {
  try {
    work()
  } catch (error) {
    expect(error).toBeInstanceOf(type)
    expect(error.cause).not.toBeInstanceOf(TypeError)
    expect(error.message).not.toMatch(/[\0-\x1f\ufdd0]/)
  }
}

const SYNTAX = [
  '\n',
  '\n',
  '\r\n',
  ' = ',
  '=',
  ':',
  ',',
  '"',
  '\\',
  '\\\n',
  '#',
  ' ',
  '[',
  ']',
  '${X}',
  '${',
  '}',
  '$',
  '\u00a0',
  '\ufeff',
]

test('INI, as text and as bytes', () => {
  const text = soup([...SYNTAX, '[main]', '[users]', '[roles]', '[urls]', 'ann', 'anon', '/**'], 30)
  fc.assert(
    fc.property(fc.oneof(text, fc.uint8Array()), (source) => {
      givesValueOr(ConfigurationError, () => parseIni(source))
      givesValueOr(ConfigurationError, () => load(source, { env: { X: '"a,$b' } }))
    }),
    RUNS,
  )
})

test('[main]', () => {
  const roots = ['securityManager', 'authc', 'ssl', 'ip', 'csrf', 'iniRealm', 'shiro', 'filterChainResolver', 'x']
  const steps = [
    'realms',
    'realm',
    'sessionManager',
    'sessionIdCookie',
    'name',
    'hsts',
    'enabled',
    'loginUrl',
    'globalFilters',
    'trustedOrigins',
    'deniedIps',
    'userDefinitions',
    'resourcePath',
    'retryLimit',
    'rememberMeManager',
    'cookie',
    'length',
    '__proto__',
    'toString',
  ]
  const key = fc.tuple(
    fc.constantFrom(...roots),
    fc.array(fc.constantFrom('[0]', '[k]', ...steps.map((step) => `.${step}`)), { maxLength: 3 }),
  )
  const value = soup(
    ['$iniRealm', '$authc', '$x', 'null', 'true', '1', ',', '""', 'SimpleCookie', 'IniRealm', 'a = b', '${X}', '/x'],
    2,
  )
  fc.assert(
    fc.property(fc.array(fc.tuple(key, value), { maxLength: 2 }), (lines) => {
      const main = lines.map(([[root, path], text]) => `${root}${path.join('')} = ${text}`).join('\n')
      givesValueOr(ConfigurationError, () => load(`[main]\n${main}\n[urls]\n/** = authc, ssl, ip`, { env: { X: 'x' } }))
      expect([Object.keys(Object.prototype), Object.keys(Array.prototype)]).toEqual([[], []])
    }),
    RUNS,
  )
})

test('chains and patterns', () => {
  const chain = soup(
    [...SYNTAX.slice(3), 'roles', 'perms[', 'rest[a]', 'ssl[', '1', 'authcBasic', 'user', '{id}', 'a'],
    8,
  )
  const pattern = soup(['/', '/', '*', '**', '?', ':id', 'a', 'GET ', ',', '%', '.'], 8)
  fc.assert(
    fc.property(chain, pattern, (filters, path) => {
      givesValueOr(ConfigurationError, () => load(`[urls]\n/:id = ${filters}`, { env: { X: 'x' } }))
      givesValueOr(ConfigurationError, () => load(`[urls]\n/a/** = anon\n${path} = authc`))
    }),
    RUNS,
  )
})

test('permissions, of which each implies itself', () => {
  fc.assert(
    fc.property(soup([':', ',', '*', 'a', 'Σ', ' ']), (text) => {
      givesValueOr(InvalidPermissionError, () =>
        expect(new WildcardPermission(text).implies(new WildcardPermission(text))).toBe(true),
      )
    }),
    RUNS,
  )
})

const INI =
  '[users]\nann = pw\n[urls]\n/login = authc\n/open = anon\n/basic = authcBasic\n/bearer = authcBearer\n/** = user'
const inHeader = (text) => text.replace(/[^ -~\xa0-\xff]/g, '\xff')

test('paths: only the open one is reached', async () => {
  const { port, errors } = await start(INI)
  const target = soup(
    ['/', '/', 'open', 'OPEN', '.', '..', '%2f', '%2e', '%6f', '%', '%c3%a9', '\\', ';', '?', '#', 'http://h', 'x'],
    6,
  )
  await fc.assert(
    fc.asyncProperty(target, async (text) => {
      const { status } = await raw(port, inHeader(`/${text}`).replaceAll(' ', '+'))
      expect(/^\/?open\/?(\?|$)/.test(text) ? [200, 400] : [302, 400]).toContain(status)
    }),
    RUNS,
  )
  expect(errors).toEqual([])
})

test('cookies, Authorization and other headers let nobody in', async () => {
  const { client, errors } = await start(INI)
  const real = client()
  await real.login('ann', 'pw', { rememberMe: 'on' })
  const damaged = [...real.jar.values()].flatMap(({ value }) => [
    `${value.slice(0, 9)}~${value.slice(10)}`,
    value.slice(0, 36),
  ])
  const headers = fc.record(
    {
      cookie: soup(
        ['shiro.sid=', 'rememberMe=', 'savedRequest=', '; ', 's:', 'j:{}', '%', '"', '.', '__proto__=', ...damaged],
        8,
      ),
      authorization: soup(
        ['Basic ', 'Bearer ', ' ', '=', btoa('ann:'), btoa('ann:p'), btoa(':pw'), btoa('\0:\0'), 'ann:pw'],
        4,
      ),
      accept: soup(['text/html', '*/*', ';q=', '0', ',', '/', '"']),
      origin: soup(['http://', 'app.test', ':', '[', 'null', '99999'], 4),
      host: soup(['app.test', ':', '[', '/', '80'], 3),
    },
    { requiredKeys: ['cookie'] },
  )
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('GET', 'POST'),
      fc.constantFrom('/x', '/basic', '/bearer'),
      headers,
      async (method, path, given) => {
        const sent = Object.fromEntries(Object.entries(given).map(([name, text]) => [name, inHeader(text)]))
        expect([302, 400, 401, 403]).toContain((await client().send(method, path, { headers: sent })).status)
      },
    ),
    RUNS,
  )
  expect(errors).toEqual([])
})
