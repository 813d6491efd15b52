import connect from 'connect'
import express from 'express'
import { shiro } from 'express-shiro'
import express4 from 'express4'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { folderWith, silent } from '../support/config.ts'
import { basic, Client, listen, raw, start } from '../support/web.ts'

const FILES = {
  'admin/secret.txt': 'SECRET',
  'admin/index.html': 'SECRET',
  'public/a.txt': 'open',
  'public/café.txt': 'open',
  'PUBLIC/a.txt': 'SECRET',
}

const OPEN_BY_DEFAULT = `[main]
invalidRequest.enabled = false
[urls]
/admin/** = noAccess
/st/public/** = anon
/st/** = noAccess
/PUBLIC/** = noAccess
/** = anon`
const CLOSED_BY_DEFAULT = '[main]\ninvalidRequest.enabled = false\n[urls]\n/public/** = anon\n/st/public/** = anon'

const secret = (_req, res) => res.end('SECRET')

function application(framework, guard) {
  const root = folderWith(FILES)
  const serveStatic = (framework.static ?? express.static)(root)
  const app = framework().use(guard)
  if (framework === connect) app.use('/admin', secret)
  else app.use('/admin', framework.Router().get('/users/:id', secret).get('/', secret)).get('/admin/report', secret)
  return app
    .use('/st', serveStatic)
    .use(serveStatic)
    .use((_error, _req, res, _next) => res.end('error'))
}

const KNOWN =
  `/ADMIN /admin/ /admin// /admin//users/1 //admin//secret.txt /%61dmin/secret%2Etxt /admin%2Fsecret.txt /admin/users/a%2Fb
/admin/users/.. /admin/users/%2e%2e /admin/users/..%2F..%2Fx /public/..%2Fadmin%2Fsecret.txt /public/../admin/secret.txt
/admin/secret.txt/. /admin\\users\\1# //u@h/admin# /admin\\secret.txt# /admin#f http://h/admin http://h/admin\\users\\1
/admin.json /admin.x/users/1 /st./admin/secret.txt /ST/admin/secret.txt /PUBLIC/a.txt /ST/PUBLIC/a.txt /st/%50UBLIC/a.txt
http://h/st.x/admin/secret.txt http://h/st.%2fadmin%2fsecret.txt /admin%2f /admin;x /public/%2e%2e/admin/ *`.split(
    /\s+/,
  )

const encode = (character) => `%${character.charCodeAt(0).toString(16)}`
const insertions = [
  '/',
  '//',
  '/./',
  '/../',
  '%2f',
  '%2e',
  '.',
  '\\',
  '%5c',
  '#',
  '?',
  ';',
  '%00',
  '%20',
  '%252f',
  '/public/..',
  '.x',
]
const mutation = fc.oneof(
  fc.constant((character) => character.toUpperCase()),
  fc.constant(encode),
  fc.constantFrom(...insertions).map((text) => (character) => text + character),
)
const MUTATED = fc.sample(
  fc
    .tuple(
      fc.constantFrom('', '', '', 'http://h'),
      fc.constantFrom(
        '/admin/',
        '/admin/users/1',
        '/admin/report',
        '/admin/secret.txt',
        '/st/admin/secret.txt',
        '/st/PUBLIC/a.txt',
        '/public/a.txt',
      ),
      fc.array(fc.tuple(fc.nat(), mutation), { minLength: 1, maxLength: 3 }),
    )
    .map(
      ([origin, path, changes]) =>
        origin +
        changes.reduce((text, [n, change]) => {
          const at = n % text.length
          return text.slice(0, at) + change(text[at]) + text.slice(at + 1)
        }, path),
    ),
  { seed: 1, numRuns: 600 },
)

async function leaks(framework, guard) {
  const { port } = await listen(application(framework, guard))
  const found = []
  for (const target of [...KNOWN, ...MUTATED]) if ((await raw(port, target)).body.includes('SECRET')) found.push(target)
  return found
}

const naive = (read) => (req, res, next) =>
  /^\/(admin|st\/admin|(st\/)?PUBLIC)(\/|$)/.test(read(req.url)) ? res.end('no') : next()

describe.each([
  ['Express 5', express],
  ['Express 4', express4],
  ['Connect', connect],
])('%s, over raw sockets', (_, framework) => {
  test.each([
    ['open', OPEN_BY_DEFAULT],
    ['closed', CLOSED_BY_DEFAULT],
  ])('nothing leaks when %s by default', async (_, ini) => {
    expect(await leaks(framework, shiro({ ini, logger: silent }))).toEqual([])
  })

  test.each([
    ['the raw path', (url) => url.split('?')[0]],
    ['a normalised path', (url) => decodeURIComponent(new URL(url, 'http://h').pathname).toLowerCase()],
  ])('the same requests get past matching on %s', async (_, read) => {
    expect((await leaks(framework, naive(read))).length).toBeGreaterThan(3)
  })

  test('ordinary paths still work', async () => {
    const { port } = await listen(application(framework, shiro({ ini: CLOSED_BY_DEFAULT, logger: silent })))
    for (const target of [
      '/public/a.txt',
      '/public/caf%C3%A9.txt',
      '/st/public/a.txt?x=%zz',
      'http://h/public/a.txt',
      '/public/a%2Etxt',
    ]) {
      expect(await raw(port, target), target).toEqual({ status: 200, body: 'open' })
    }
  })

  test('patterns and redirects are relative to the mount', async () => {
    const ini = '[users]\nann = pw\n[urls]\n/login = authc\n/logout = logout\n/private/** = authc\n/** = anon'
    const client = (await start(ini, { framework, mount: '/app' })).client()
    expect((await client.get('/app/private/1?x=1')).location).toBe('/app/login')
    expect((await client.post('/app/login', { username: 'ann', password: 'pw' })).location).toBe('/app/private/1?x=1')
    expect(await client.who('/APP/private')).toBe('ann')
    expect((await client.get('/app/logout')).location).toBe('/app/')
  })

  test('a pattern that repeats the mount fails the request, and says so', async () => {
    const { client } = await start('[urls]\n/app/admin/** = authc\n/** = anon', { framework, mount: '/app' })
    expect(await client().get('/app/admin')).toMatchObject({
      status: 500,
      text: expect.stringMatching(/line 2.*relative to the mount/),
    })
  })
})

test.each(['//a', '/a//b', '/a/./b', '/a/%2e%2e', '/a%5Cb', '/a%00', '/%zz', '/%C0%AF', '/a#b', '*', '/a%0d%0aX:1'])(
  '%s is 400',
  async (target) => {
    expect((await raw((await start('[urls]\n/** = anon')).port, target)).status).toBe(400)
  },
)

test.each([
  ['/docs/a', 200],
  ['/docs/100%25', 200],
  ['/docs/a%20b', 200],
  ['/.well-known/x', 200],
  ['/wiki/a%2Fb', 200],
  ['/caf%C3%A9', 200],
  ['/docs/a%2Fb', 403],
  ['/DOCS/a', 403],
  ['/%64ocs/a', 403],
  ['/docs/a/', 200],
  ['/docs/', 403],
  [`/wiki/${'a'.repeat(9000)}`, 414],
])('every reading of %s must pass', async (path, status) => {
  const { client } = await start('[urls]\n/docs/* = anon\n/wiki/** = anon\n/.well-known/** = anon\n/café = anon')
  expect(await client().status(path)).toBe(status)
})

test('a last slash is a reading of its own', async () => {
  const { client } = await start('[urls]\n/shop/* = noAccess\n/** = anon')
  expect([await client().status('/shop'), await client().status('/shop/')]).toEqual([200, 403])
})

test('GET includes HEAD, and other methods fall to the next rule', async () => {
  const { client } = await start('[urls]\nget, OPTIONS /a/** = anon\n/** = noAccess')
  const statuses = await Promise.all(
    ['GET', 'HEAD', 'OPTIONS', 'POST'].map(async (method) => (await client().send(method, '/a')).status),
  )
  expect(statuses).toEqual([200, 200, 200, 403])
})

test('a filter runs once, however many readings name it', async () => {
  const runs = []
  const note = { middleware: (args) => (_req, _res, next) => next(void runs.push(args.join())) }
  const ini =
    '[main]\nfilterChainResolver.globalFilters = note[all]\n[urls]\n/a/* = note[x], note[all]\n/** = note[x], note[y]'
  expect(await (await start(ini, { objects: { note } })).client().status('/A/b%2Fc/')).toBe(200)
  expect(runs).toEqual(['all', 'x', 'y'])
})

test("another spelling of the login URL does not get past that rule's filters", async () => {
  const limiter = (_req, res) => res.sendStatus(429)
  const { client } = await start('[users]\nann = pw\n[urls]\n/login = limiter, authc\n/** = authc[permissive]', {
    objects: { limiter },
  })
  expect((await client().post('/LOGIN', { username: 'ann', password: 'pw' })).status).toBe(429)
})

test('a path that is the login URL in only one reading needs a login', async () => {
  const { client } = await start('[urls]\n/** = authc')
  expect([await client().status('/Login/'), await client().status('/%6cogin')]).toEqual([200, 302])
})

test.each([
  ['7', 200],
  ['%37', 200],
  ['Ann', 200],
  ['ann', 403],
  ['8', 403],
  ['*', 403],
  ['7,8', 403],
  ['7:x', 403],
  ['7%2F8', 403],
  ['7%20', 403],
])('the parameter %s is one literal part', async (id, status) => {
  const ini =
    '[users]\nann = pw, r\n[roles]\nr = DOC:read:7, doc:read:Ann\n[urls]\n/login = authc\n/docs/:id/** = perms["doc:read:{id}"]'
  const client = (await start(ini)).client()
  await client.login('ann', 'pw')
  expect(await client.status(`/docs/${id}/text`)).toBe(status)
})

test('a parameter that the pattern lacks refuses even the holder of *', async () => {
  const { client, log } = await start(
    '[users]\nann = pw, r\n[roles]\nr = *\n[urls]\n/login = authc\n/** = perms[doc:{id}]',
  )
  const ann = client()
  await ann.login('ann', 'pw')
  expect(await ann.status('/7')).toBe(403)
  expect(log).toEqual([expect.stringContaining('[unknown-parameter]')])
})

test('on Connect, a dot in an absolute target does not vanish into the host', async () => {
  const guard = shiro({ ini: '[urls]\n/shop/admin/** = noAccess\n/** = anon', logger: silent })
  const { port } = await listen(connect().use(guard).use('/shop', connect().use('/admin', secret)))
  expect((await raw(port, 'http://h/shop.x/admin/x')).status).toBe(400)
})

test('after a rewrite, the same middleware checks the new path for the same Subject', async () => {
  const guard = shiro({ ini: '[users]\nann = pw\n[urls]\n/admin = roles[admin]\n/** = authcBasic', logger: silent })
  const rewrite = (req, _res, next) => next(void Object.assign(req, { url: '/admin' }))
  const { port } = await listen(express().use(guard, rewrite, guard, secret))
  expect(await new Client(port).status('/old', basic('ann', 'pw'))).toBe(403)
})
