import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'

const repository = fileURLToPath(new URL('../..', import.meta.url))
const scratch = mkdtempSync(join(tmpdir(), 'express-shiro-package-'))
const tool = (name) => join(repository, 'node_modules/.bin', name)
let tarball

function run(cwd, program, args, input) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, input, encoding: 'utf8', timeout: 400_000 })
  expect(status, `${program} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0)
  return stdout
}

/** The working tree as a repository of its own, so that what is not committed yet is tried too. */
function gitUrl() {
  const clone = join(scratch, 'clone')
  const files = run(repository, 'git', ['ls-files', '--cached', '--others', '--exclude-standard']).trim().split('\n')
  for (const file of files) cpSync(join(repository, file), join(clone, file))
  for (const step of ['init -q', 'add .', '-c user.name=test -c user.email=test@example.com commit -qm test']) {
    run(clone, 'git', step.split(' '))
  }
  return `git+${pathToFileURL(clone)}`
}

beforeAll(() => {
  tarball = join(scratch, run(repository, 'npm', ['pack', '--pack-destination', scratch]).trim().split('\n').at(-1))
})
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

test('publint and are-the-types-wrong find nothing', () => {
  expect(run(scratch, tool('publint'), ['--strict', tarball])).toContain('All good')
  // The package is ESM, which `require` loads on every Node that it supports.
  run(scratch, tool('attw'), [tarball, '--ignore-rules', 'cjs-resolves-to-esm'])
})

// It ends without process.exit() or close(), with a session in the store and a hash worker started.
const MAIN_JOB = `
const app = express().use(shiro('shiro.ini')).get('/admin', (req, res) => res.send('Hello ' + req.subject.principal))
const server = app.listen(0, '127.0.0.1', async () => {
  const url = 'http://127.0.0.1:' + server.address().port
  const get = (headers) => fetch(url + '/admin', { headers, redirect: 'manual' })
  const body = new URLSearchParams({ username: 'ann', password: 'change-me' })
  const login = await fetch(url + '/login', { method: 'POST', body, redirect: 'manual' })
  const cookie = login.headers.getSetCookie()[0].split(';')[0]
  const slow = await SimpleHash.compute('SHA-256', 'pw', 'salt', 50000)
  console.log((await get()).status, await (await get({ cookie })).text(),
    slow.equals(new SimpleHash('SHA-256', 'pw', 'salt', 50000)), runAs('zoe', () => getSubject().principal))
  server.close()
  server.closeAllConnections()
})`

const NAMES = {
  express: 'express',
  '{ getSubject, shiro }': 'express-shiro',
  '{ SimpleHash }': 'express-shiro/crypto',
  '{ runAs }': 'express-shiro/testing',
}
const imports = Object.entries(NAMES)
  .map(([names, from]) => `import ${names} from '${from}'`)
  .join('\n')
const requires = Object.entries(NAMES)
  .map(([names, from]) => `const ${names} = require('${from}')`)
  .join('\n')

const TYPED = `${imports}
import session from 'express-session'
import { AuthorizingRealm, JdbcRealm, requiresRoles, type UsernamePasswordToken } from 'express-shiro'

class Accounts extends AuthorizingRealm {
  doGetAuthenticationInfo({ username }: UsernamePasswordToken) {
    return { principal: username, credentials: new SimpleHash('MD5', 'pw').toHex() }
  }
}
const guard = shiro({ classes: { Accounts, JdbcRealm }, session: { store: new session.MemoryStore() }, logger: console })
guard.environment.securityManager.on('denied', ({ status }) => status.toFixed())
express().use(guard).get('/:id', requiresRoles('admin'), (req, res) => {
  const allowed: boolean = req.subject.isPermitted('doc:read') && res.locals.subject.hasAnyRole(['a', 'b'])
  // @ts-expect-error An anonymous visitor has none.
  const name: string = req.subject.principal
  // @ts-expect-error One role at a time.
  req.subject.hasRole('a', 'b')
  res.json([allowed, name, req.params.id, req.loginFailure?.code, runAs('zoe', () => getSubject().principal)])
})`

describe.each([
  ['npm pack', 5, () => tarball],
  ['a git URL', 4, gitUrl],
])('installed from %s, beside Express %i', (_, major, source) => {
  const project = join(scratch, `express${major}`)
  const write = (name, text) => writeFileSync(join(project, name), text)

  beforeAll(() => {
    mkdirSync(project)
    write('package.json', '{}')
    const types = [`@types/express@${major}`, '@types/express-session', '@types/node@20']
    run(project, 'npm', ['install', '--prefer-offline', source(), `express@${major}`, ...types])
    cpSync(join(project, 'node_modules/express-shiro/shiro.ini.example'), join(project, 'shiro.ini'))
  })

  test.each([
    ['main.mjs', imports],
    ['main.cjs', requires],
  ])('the main job runs from %s, and the process exits', (file, head) => {
    write(file, head + MAIN_JOB)
    expect(run(project, process.execPath, [file])).toBe('302 Hello ann true zoe\n')
  })

  test('the command runs', () => {
    const shiro = (line, input) => run(project, join(project, 'node_modules/.bin/shiro'), line.split(' '), input)
    shiro('init new.ini')
    write(
      'new.ini',
      `${readFileSync(join(project, 'new.ini'))}[users]\nzoe = ${shiro('hash -p', 'pw\n').trim()}, admin`,
    )
    expect(shiro('check new.ini')).toContain('no findings')
    expect(shiro('explain new.ini GET /admin --user zoe')).toContain('as zoe: allowed')
  })

  test('the types hold in strict ESM and CommonJS projects', () => {
    write('typed.mts', TYPED)
    write('typed.cts', TYPED)
    const compilerOptions = { strict: true, module: 'nodenext', noEmit: true, skipLibCheck: false, types: ['node'] }
    write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['typed.mts', 'typed.cts'] }))
    expect(run(project, tool('tsc'), [])).toBe('')
  })
})
