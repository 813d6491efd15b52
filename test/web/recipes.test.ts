import { execFileSync } from 'node:child_process'
import { hash, randomUUID, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Controller, Get, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { getSubject, shiro, UsernamePasswordToken } from 'express-shiro'
import helmet from 'helmet'
import { io } from 'socket.io-client'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { folderWith } from '../support/config.ts'
import { inRepository, launch } from '../support/processes.ts'
import { findProgram, have } from '../support/programs.ts'
import { Client, listen, recorder, start } from '../support/web.ts'
import { executablePath, IN_BROWSER, logIn, openBrowser } from './browser-support.ts'

const MANUAL = readFileSync(inRepository('docs/recipes.md'), 'utf8')
const USERS = '[users]\nann = pw, reader\nbob = pw\n[roles]\nreader = doc:read\n'
const INI = `${USERS}[urls]\n/login = authc\n/admin/** = authc\n/socket.io/** = authc\n/** = anon`

function sample(heading, language) {
  const section = MANUAL.slice(MANUAL.indexOf(`\n## ${heading}\n`))
  return new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'ms').exec(section)[1]
}

/** Runs a recipe as it is printed, but for its file and ports. */
async function run(heading, change = (text) => text) {
  const file = inRepository(`test/web/recipe-${randomUUID()}.mts`)
  const source = sample(heading, 'ts')
    .replace("'shiro.ini'", `{ ini: ${JSON.stringify(INI)}, logger }`)
    .replace('listen(3000)', "listen(0, '127.0.0.1')")
  const logger =
    'export const log = []\nconst logger = { warn: (line) => log.push(line), error: (line) => log.push(line) }'
  writeFileSync(file, `${logger}\n${change(source)}`)
  try {
    return await import(file)
  } finally {
    rmSync(file)
  }
}

async function clientOf(server) {
  if (!server.listening) await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return new Client(server.address().port)
}

test('a proxy with WebSockets', async () => {
  const backend = await listen((_req, res) => res.end())
  new WebSocketServer({ server: backend.server }).on('connection', (ws) => ws.close())
  const { server, log } = await run('A proxy with WebSockets', (text) => text.replace('4000', backend.port))
  const client = await clientOf(server)
  const open = () =>
    once(new WebSocket(`ws://127.0.0.1:${client.port}/admin/live`, { headers: { cookie: client.cookie } }), 'open')
  await client.get('/')
  await expect(open()).rejects.toThrow('401')
  await client.login('ann', 'pw')
  await open()
  expect(log).toEqual([])
})

test('socket.io', async () => {
  const { server, log } = await run('socket.io')
  const client = await clientOf(server)
  await client.login('ann', 'pw')
  const socket = io(`http://127.0.0.1:${client.port}`, {
    extraHeaders: { cookie: client.cookie },
    transports: ['websocket'],
  })
  onTestFinished(() => void socket.close())
  expect([await new Promise((resolve) => socket.on('hello', resolve)), log]).toEqual(['ann', []])
})

describe('NestJS', () => {
  class Documents {
    read() {
      getSubject().checkPermission('doc:read')
      return 'read'
    }
    users() {
      return 'users'
    }
    stranger() {
      return getSubject().login(new UsernamePasswordToken('nobody', 'pw'))
    }
  }
  for (const [name, path] of Object.entries({ read: 'read', users: 'admin/users', stranger: 'stranger' }))
    Get(path)(Documents.prototype, name, Object.getOwnPropertyDescriptor(Documents.prototype, name))
  Controller()(Documents)
  const moduleOf = (type) => {
    Module({ controllers: [Documents] })(type)
    return type
  }

  test('a failed check is 401 or 403, and a failed login does not say why', async () => {
    const { bootstrap } = await run('NestJS', (text) => text.replace('(appModule)', '(appModule, { logger: false })'))
    const client = await clientOf(await bootstrap(moduleOf(class {})))
    const statuses = [await client.status('/read')]
    for (const name of ['bob', 'ann']) {
      await client.login(name, 'pw')
      statuses.push(await client.status('/read'))
    }
    expect(statuses).toEqual([401, 403, 200])
    expect((await client.get('/stranger')).json).toEqual({ statusCode: 401, message: 'Unauthorized' })
  })

  test.each(['', '/api'])("forRoutes('*') guards every path, under the prefix %j", async (prefix) => {
    const guard = shiro({ ini: INI, logger: recorder() })
    class Guarded {
      configure(consumer) {
        consumer.apply(guard).forRoutes('*')
      }
    }
    const app = await NestFactory.create(moduleOf(Guarded), { logger: false })
    const client = await clientOf(await app.setGlobalPrefix(prefix).listen(0, '127.0.0.1'))
    expect((await client.get(`${prefix}/admin/users`)).location).toBe(`${prefix}/login`)
    const { location } = await client.post(`${prefix}/login`, { username: 'ann', password: 'pw' })
    expect((await client.get(location)).text).toBe('users')
  })
})

const nginx = findProgram('nginx', ['/usr/sbin'])
const openssl = findProgram('openssl')

async function freePort() {
  const { server, port } = await listen(() => {})
  await new Promise((resolve) => server.close(resolve))
  return port
}

/** Gives the argument with which Chromium accepts its certificate. */
async function startNginx(port, applicationPort) {
  const folder = folderWith()
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=app.test -keyout app.key -out app.crt'
  execFileSync(openssl, request.split(' '), { cwd: folder, stdio: 'ignore' })
  const server = sample('nginx', 'nginx')
    .replace('443', `127.0.0.1:${port}`)
    .replace('3000', applicationPort)
    .replaceAll('/etc/ssl', folder)
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${folder};`)
  const process = `daemon off; master_process off; pid ${folder}/pid; error_log stderr notice; events {}`
  writeFileSync(join(folder, 'conf'), `${process} http { access_log off; ${temporary.join(' ')} ${server} }`)
  await launch(nginx, ['-e', 'stderr', '-c', join(folder, 'conf')], /getrlimit/)
  const { publicKey } = new X509Certificate(readFileSync(join(folder, 'app.crt')))
  return `--ignore-certificate-errors-spki-list=${hash('sha256', publicKey.export({ type: 'spki', format: 'der' }), 'base64')}`
}

function shop(app) {
  const page = (body) =>
    `<!doctype html><title>Shop</title><script src="/shop/sw.js?turbo"></script>${body}
    <a href="/shop/orders">Orders</a> <a href="/shop/admin">Admin</a>
    <form method="post" action="/shop/logout"><button>Leave</button></form>`
  app.get('/sw.js', (req, res) => {
    if ('turbo' in req.query)
      res.sendFile(inRepository('node_modules/@hotwired/turbo/dist/turbo.es2017-umd.js'), { dotfiles: 'allow' })
    else
      res
        .type('js')
        .send('onactivate = () => clients.claim(); onfetch = (event) => event.respondWith(fetch(event.request))')
  })
  app.get('/welcome', (_req, res) =>
    res.send(
      page(`<h1>Welcome</h1><form method="post" action="/shop/login"><input name="username" value="bob">
      <input name="password" value="pw"><button>Enter</button></form>`),
    ),
  )
  app.use((req, res) => res.send(page(`<h1>${req.path} for ${req.subject.principal}</h1>`)))
}

test.runIf(have('Chromium, nginx and openssl', executablePath && nginx && openssl))(
  'Chromium logs in and out through nginx, over HTTP/2, with Turbo and a service worker',
  { ...IN_BROWSER, timeout: 120_000 },
  async () => {
    const port = await freePort()
    const url = `https://app.test:${port}/shop`
    const ini = sample('nginx', 'ini')
      .replace('https://example.com/shop', url)
      .replace('[urls]', `${USERS}[urls]\n/welcome/** = anon\n/admin/** = authc, roles[reader]`)
    const modes = new Set()
    const before = (app) =>
      app.set('trust proxy', 'loopback').use(helmet(), (req, _res, next) => {
        const { 'sec-fetch-dest': destination, 'sec-fetch-mode': mode, 'x-turbo-request-id': turbo } = req.headers
        modes.add(`${req.method} ${req.path} ${turbo ? 'turbo' : `${destination} ${mode}`}`)
        next()
      })
    const site = await start(ini, { before, routes: shop })
    const { page, context } = await openBrowser(undefined, [await startNginx(port, site.port)])
    const heading = (name) => page.getByRole('heading', { name, exact: true }).waitFor()
    const press = (name) => page.getByRole('button', { name }).click()

    for (const length of [1950, 3400]) {
      await page.goto(`${url}/orders?${'x'.repeat(length)}`)
      await logIn(page, 'ann', 'pw')
      await heading('/orders for ann')
      expect(await page.evaluate(() => performance.getEntriesByType('navigation')[0].nextHopProtocol)).toBe('h2')
      expect(await context.cookies()).toMatchObject([{ path: '/shop', secure: true }])
      await press('Leave')
      await heading('Log in')
      expect([page.url(), await page.locator('main').evaluate((main) => getComputedStyle(main).borderRadius)]).toEqual([
        `${url}/login`,
        '12px',
      ])
    }

    await page.goto(`${url}/welcome`)
    await press('Enter')
    await heading('/ for bob')
    await page.evaluate(() =>
      navigator.serviceWorker
        .register('/shop/sw.js')
        .then(() => navigator.serviceWorker.ready)
        .then(() => {}),
    )
    await page.getByRole('link', { name: 'Admin' }).click()
    await page.getByText('You are logged in as bob.').waitFor()
    await press('Log out')
    await heading('Log in')
    await page.goto(`${url}/orders`)
    await logIn(page, 'ann', 'wrong')
    await logIn(page, 'ann', 'pw')
    await heading('/orders for ann')

    const ways = ['POST /logout turbo', 'POST /login turbo', 'GET /orders empty navigate', 'POST /login empty navigate']
    expect([...modes]).toEqual(expect.arrayContaining(ways))
    expect(site.log).toEqual([])
  },
)
