import { once } from 'node:events'
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { haveSlapd } from '../ldap/servers.ts'
import { freePort } from '../support/databases.ts'
import { launch, redisServer, startRedis } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { basic, Client } from '../support/web.ts'
import { repository, run, tool } from './projects.ts'

const { devDependencies } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'))
const NEEDED = ['libsql', 'redis', 'connect-redis', 'ldapts', 'oidc-provider', '@simplewebauthn/server']
export const EXAMPLES_NEED = NEEDED.map((name) => `${name}@${devDependencies[name]}`)

const ACCOUNT_LIBRARIES = ['otpauth', 'uqr', '@simplewebauthn/server', '@zxcvbn-ts/language-common']
const PROVIDER_LIBRARIES = ['jose', 'openid-client']
const FEATURE_LIBRARIES = [...ACCOUNT_LIBRARIES, ...PROVIDER_LIBRARIES, 'ldapts']
const PASSWORD = 'tulips in the rain'

/** Runs a site until the test ends. `loaded()` gives the features' libraries that it has loaded so far. */
async function start(cwd, script, env = {}) {
  const [port, SCRIPTS_FILE] = [env.PORT ?? (await freePort()), join(cwd, 'scripts.txt')]
  writeFileSync(SCRIPTS_FILE, '')
  const args = ['--require', join(repository, 'test/package/record-scripts.cjs'), script]
  const { child, match } = await launch(process.execPath, args, new RegExp(`http://\\S+:${port}(/login\\S*)?\\s`), {
    cwd,
    env: { SCRIPTS_FILE, PORT: String(port), ...env },
  })
  // Asked politely, it also ends any server that it has started.
  onTestFinished(async () => void (child.kill() && (await once(child, 'exit'))))
  let printed = match.input
  child.stdout.on('data', (chunk) => {
    printed += chunk
  })
  return {
    port,
    client: new Client(port),
    printed: (pattern) => vi.waitFor(() => pattern.exec(printed).slice(1), 20_000),
    loaded: () =>
      FEATURE_LIBRARIES.filter((name) => readFileSync(SCRIPTS_FILE, 'utf8').includes(`node_modules/${name}/`)),
  }
}

async function signUp({ client, printed }) {
  const post = (path, json) => client.send('POST', path, { json })
  await post('/login/sign-up', { email: 'cy@example.com' })
  const [token] = await printed(/confirm\?token=(\S+)\s/)
  await post('/login/sign-up/confirm', { token, username: 'cy', newPassword: PASSWORD })
  expect((await post('/login', { username: 'cy', password: PASSWORD })).status).toBe(204)
}

/** Follows redirects between the site and its provider, and presses Ann's button there. */
async function logInAtProvider(site, startUrl) {
  const clients = new Map([[site.port, site]])
  for (let url = new URL(startUrl); ; ) {
    const port = Number(url.port)
    if (!clients.has(port)) clients.set(port, new Client(port))
    const [method, form] = url.pathname.startsWith('/interaction/') ? ['POST', { user: '2481' }] : ['GET']
    const answer = await clients
      .get(port)
      .send(method, url.pathname + url.search, { form, headers: { host: url.host } })
    if (!answer.location) return answer
    url = new URL(answer.location, url)
  }
}

/** The README and every example, in a project that has the package and `EXAMPLES_NEED`. */
export function testSites(project) {
  const shiro = (cwd, line, input?) => run(cwd, join(project, 'node_modules/.bin/shiro'), line.split(' '), input)
  const folderFor = (name) => {
    mkdirSync(join(project, name))
    return join(project, name)
  }
  const example = (name, env?) => {
    const folder = folderFor(name)
    cpSync(join(repository, 'examples', name), folder, { recursive: true })
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
    return start(folder, 'server.js', env)
  }

  test("the README's site runs, and loads no feature's library", async () => {
    const readme = readFileSync(join(project, 'node_modules/express-shiro/README.md'), 'utf8')
    const sample = (language) => new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'ms').exec(readme)[1]
    const [folder, PORT] = [folderFor('readme'), await freePort()]
    const hash = shiro(folder, 'hash -p', 'change-me\n').trim()
    writeFileSync(join(folder, 'app.mjs'), sample('js').replaceAll('3000', PORT))
    writeFileSync(join(folder, 'shiro.ini'), sample('ini').split('change-me').join(hash))
    expect(shiro(folder, 'check')).toContain('no findings')

    const { client, loaded } = await start(folder, 'app.mjs', { PORT })
    expect([(await client.get('/admin')).location, await client.status('/login')]).toEqual(['/login', 200])
    await client.login('ann', 'change-me')
    expect((await client.get('/admin')).text).toBe('Hello ann')
    await client.get('/logout')
    expect([await client.status('/admin'), loaded()]).toEqual([302, []])
  })

  test("the manual's plug-in compiles, and gives a way in with a page and a second step", async () => {
    const [, source] = /^```ts\n(.*?)^```/ms.exec(readFileSync(join(repository, 'docs/plugins.md'), 'utf8'))
    const [folder, PORT] = [folderFor('plug-in'), await freePort()]
    writeFileSync(join(folder, 'app.mts'), source.replaceAll('3000', PORT).replace('/desk takes', ' takes'))
    run(folder, tool('tsc'), '--strict --module nodenext --target es2023 --types node app.mts'.split(' '))
    const { client, printed } = await start(folder, 'app.mjs', { PORT })
    const [first, second] = await printed(/tickets (\S+) and (\S+)\s/)

    expect((await client.get('/desk')).location).toBe('/login')
    expect((await client.get('/login')).text).toContain('href="/login/ticket"')
    expect((await client.get('/login/ticket')).text).toContain('name="ticket"')
    expect((await client.post('/login/ticket', { ticket: first })).location).toBe('/desk')
    expect((await client.get('/desk')).location).toBe('/account')
    expect((await client.get('/account')).text).toContain('action="/account/pin"')
    await client.post('/account/pin', { pin: '246810' })
    expect((await client.get('/desk')).text).toBe('Hello ann')

    await client.get('/logout')
    expect(await client.post('/login/ticket', { ticket: first })).toMatchObject({
      status: 401,
      text: expect.stringContaining('does not work'),
    })
    expect((await client.post('/login/ticket', { ticket: second })).location).toBe('/login/pin')
    expect((await client.get('/login/pin')).text).toContain('name="pin"')
    expect((await client.post('/login/pin', { pin: '000000' })).status).toBe(401)
    expect((await client.post('/login/pin', { pin: '246810' })).location).toBe('/')
    expect((await client.get('/desk')).text).toBe('Hello ann')

    await client.get('/logout')
    expect((await client.login('ann', 'change-me')).location).toBe('/login/pin')
    await client.post('/login/pin', { pin: '246810' })
    expect({ home: await client.status('/'), desk: await client.status('/desk') }).toEqual({ home: 200, desk: 403 })
  })

  test('the site of init --accounts runs', async () => {
    const folder = folderFor('starter')
    shiro(folder, 'init --accounts')
    const site = await start(folder, 'server.mjs')
    await signUp(site)
    expect([await site.client.status('/account'), site.loaded()]).toEqual([200, ['@zxcvbn-ts/language-common']])
  })

  test('examples/basic runs', async () => {
    const { client, loaded } = await example('basic')
    expect((await client.get('/api/notes', basic('bob', 'change-me-too'))).json).toEqual(['Water the plants'])
    await client.login('ann', 'change-me')
    expect([await client.status('/admin'), loaded()]).toEqual([200, []])
  })

  test('examples/sql runs', async () => {
    const { client, loaded } = await example('sql')
    await client.login('lee', 'lee-password')
    expect([await client.status('/articles/new'), await client.status('/admin'), loaded()]).toEqual([200, 403, []])
  })

  test.runIf(have('Redis', redisServer))('examples/redis runs', async () => {
    const { client, loaded } = await example('redis', { REDIS_URL: (await startRedis()).url, SESSION_SECRET: PASSWORD })
    await client.login('bob', 'change-me')
    expect([await client.who('/editor'), loaded()]).toEqual(['bob', []])
  })

  test.runIf(haveSlapd())('examples/ldap runs', async () => {
    const { client, loaded } = await example('ldap')
    await client.login('ann@example.com', 'change-me')
    expect([await client.who('/admin'), loaded()]).toEqual(['ann', ['ldapts']])
  })

  test('examples/sso runs', async () => {
    const { client, port, loaded } = await example('sso')
    const { text } = await logInAtProvider(client, `http://localhost:${port}/staff`)
    expect([text, loaded()]).toEqual([expect.stringContaining('Hello Ann. You are corp:2481.'), PROVIDER_LIBRARIES])
  })

  test('examples/accounts runs', async () => {
    const site = await example('accounts')
    await signUp(site)
    expect((await site.client.post('/account/totp', {})).text).toContain('<svg')
    const { json } = await site.client.send('POST', '/account/passkeys/options', { json: {} })
    expect([json.user.name, site.loaded()]).toEqual(['cy', ACCOUNT_LIBRARIES])
  })
}
