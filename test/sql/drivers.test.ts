import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, expect, test } from 'vitest'

const root = fileURLToPath(new URL('../..', import.meta.url))
const folder = mkdtempSync(join(tmpdir(), 'shiro-drivers-'))

// The built package with its dependencies, and none of its optional peers.
beforeAll(() => {
  for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(folder, name), { recursive: true })
  for (const name of Object.keys(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).dependencies)) {
    const link = join(folder, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(join(root, 'node_modules', name), link)
  }
})
afterAll(() => rmSync(folder, { recursive: true }))

test.each([
  ['jdbc:postgresql://localhost/shop', 'pg'],
  ['jdbc:mariadb://localhost/shop', 'mysql2'],
  ['jdbc:sqlite:shop.db', 'libsql'],
])('without its driver, %s says at load to install %s', async (url, driver) => {
  const script = `import { loadEnvironment } from 'express-shiro'
    try { loadEnvironment({ ini: process.env.INI }) } catch (error) { console.log(error.name, error.message) }`
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
    cwd: folder,
    env: { INI: `[main]\nds = HikariDataSource\nds.url = ${url}` },
  })
  expect(stdout).toMatch(new RegExp(`^ConfigurationError line 2: .*npm install ${driver}`))
})
