import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = (path: string) => fileURLToPath(new URL(`./src/${path}`, import.meta.url))

export default defineConfig({
  resolve: {
    alias: [
      { find: /^express-shiro$/, replacement: source('index.ts') },
      { find: /^express-shiro\/(crypto|testing)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: { include: ['test/**/*.test.ts'], exclude: ['test/package/**'], testTimeout: 30_000, hookTimeout: 120_000 },
})
