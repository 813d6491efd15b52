import { readdirSync, readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const pathOf = (path: string) => fileURLToPath(new URL(path, import.meta.url))

const files = readdirSync(pathOf('test'), { recursive: true, encoding: 'utf8' })
  .map((file) => `test/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.ts') && !file.startsWith('test/package/'))

/** Loading the source anew for every file would take as long as all the tests. These change it for their process. */
const changesModules = (file: string) =>
  /\bvi\.(?:mock|doMock|resetModules)\(|'express-shiro\/testing'/.test(readFileSync(pathOf(file), 'utf8'))

export default defineConfig({
  resolve: {
    alias: [
      { find: /^express-shiro$/, replacement: pathOf('src/index.ts') },
      { find: /^express-shiro\/(crypto|plugin|testing)$/, replacement: pathOf('src/$1/index.ts') },
    ],
  },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Many tests wait for a server.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    setupFiles: ['test/support/setup.ts'],
    unstubEnvs: true,
    projects: [
      { extends: true, test: { name: 'shared', isolate: false, include: files.filter((one) => !changesModules(one)) } },
      { extends: true, test: { name: 'apart', include: files.filter(changesModules) } },
    ],
  },
})
