import { execFileSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { inRepository } from '../support/processes.ts'

test('a logged-in request runs through fewer than 40 source files, and the same ones whatever the store', () => {
  const hops = JSON.parse(execFileSync(process.execPath, [inRepository('scripts/count-hops.js'), '--json']))
  const [inMemory, elsewhere] = [hops['default store'], hops['asynchronous store']].map((one) =>
    Object.keys(one).sort(),
  )
  expect(inMemory).toContain('login/revocations.ts')
  expect(inMemory.length).toBeLessThan(40)
  expect(inMemory.filter((file) => !file.startsWith('session/memory-'))).toEqual(elsewhere)
}, 60_000)
