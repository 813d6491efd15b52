// Counts the source files and functions that one logged-in request runs through, by V8's precise coverage.
// Usage: node scripts/count-hops.js [--list | --json]
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { Session } from 'node:inspector/promises'
import { isAbsolute, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import express from 'express'
import session from 'express-session'
import { build } from 'rolldown'

const root = fileURLToPath(new URL('..', import.meta.url))
const INI = `
[users]
ann = secret, x
[urls]
/login = authc
/** = authc, roles[x]
`

/** The published build is a bundle, in which the source files cannot be told apart. */
async function buildUnbundled() {
  // Inside the checkout, so that it finds the dependencies.
  mkdirSync(join(root, 'bench/unbundled'), { recursive: true })
  const folder = mkdtempSync(join(root, 'bench/unbundled/hops-'))
  await build({
    cwd: root,
    input: 'src/index.ts',
    platform: 'node',
    external: (name) => !name.startsWith('.') && !isAbsolute(name) && !name.includes('@oxc-project/runtime'),
    // Nothing is inlined or shaken out, so each source file keeps all its functions.
    treeshake: false,
    output: { dir: folder, preserveModules: true, preserveModulesRoot: 'src' },
  })
  return folder
}

async function hopsWith(options) {
  const guard = shiro({ ini: INI, logger: { warn() {}, error: console.error }, ...options })
  const server = express()
    .use(guard)
    .get('/report', (_req, res) => res.end('ok'))
    .listen(0, '127.0.0.1')
  await once(server, 'listening')
  const base = `http://127.0.0.1:${server.address().port}`
  const body = new URLSearchParams({ username: 'ann', password: 'secret' })
  const login = await fetch(`${base}/login`, { method: 'POST', body, redirect: 'manual' })
  const cookies = login.headers.getSetCookie().map((cookie) => cookie.split(';')[0])
  async function request() {
    const answer = await fetch(`${base}/report`, { headers: { cookie: cookies.join('; ') }, redirect: 'manual' })
    if ((await answer.text()) !== 'ok') throw new Error(`the request was answered with ${answer.status}`)
  }
  // What only a session's or a URL's first requests do is left out.
  for (let count = 0; count < 100; count++) await request()
  await inspector.post('Profiler.takePreciseCoverage')
  await request()
  const { result } = await inspector.post('Profiler.takePreciseCoverage')
  server.close()
  await guard.close()
  const called = ({ functions }) => functions.filter(({ ranges }) => ranges[0].count > 0)
  const ours = result.filter((script) => script.url.startsWith(built) && called(script).length > 0)
  const names = (script) => called(script).map(({ functionName }) => functionName || '(anonymous)')
  return Object.fromEntries(ours.map((script) => [script.url.slice(built.length).replace(/js$/, 'ts'), names(script)]))
}

// With the clock stopped, no periodic upkeep falls on the request that is counted.
const now = Date.now()
Date.now = () => now

const inspector = new Session()
inspector.connect()
await inspector.post('Profiler.enable')
await inspector.post('Profiler.startPreciseCoverage', { callCount: true, detailed: false })
const folder = await buildUnbundled()
process.on('exit', () => rmSync(folder, { recursive: true }))
const built = `${pathToFileURL(folder)}/`
const { shiro } = await import(`${built}index.js`)

const hops = {
  'default store': await hopsWith({}),
  // express-session's own store answers in a later turn of the event loop.
  'asynchronous store': await hopsWith({ session: { store: new session.MemoryStore(), secret: 'x'.repeat(32) } }),
}
if (process.argv.includes('--json')) console.log(JSON.stringify(hops))
else {
  for (const [store, byFile] of Object.entries(hops)) {
    console.log(`${store}: ${Object.keys(byFile).length} files, ${Object.values(byFile).flat().length} functions`)
    if (!process.argv.includes('--list')) continue
    for (const file of Object.keys(byFile).sort()) console.log(`  ${file}: ${byFile[file].join(', ')}`)
  }
}
