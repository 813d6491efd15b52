import { getSubject, InvalidPermissionError, WildcardPermission } from 'express-shiro'
import { runAs } from 'express-shiro/testing'
import { expect, test } from 'vitest'
import { failureOf, load, outcome } from '../support/config.ts'
import { start } from '../support/web.ts'

// Nothing here is timed. The inputs are so large that work which grew with their square would never end.

test.each([
  ['a long password', `[users]\nann = ${'x'.repeat(5e6)}`],
  ['spaces', `[users]\nann =${' '.repeat(2e6)}x${' '.repeat(2e6)}y`],
  ['continued lines', `[roles]\nr = ${'a:b, \\\n'.repeat(200_000)}c`],
  ['quotes', `[users]\nann = "${'""'.repeat(1e6)}"`],
  ['variables that never close', `[users]\nann = ${'${a'.repeat(500_000)}`],
  ['backslashes', `[users]\nann = ${'\\'.repeat(2e6)}x`],
  [
    'map entries',
    `[main]\nc = MemoryConstrainedCacheManager\n${Array.from({ length: 30_000 }, (_, at) => `c.ttlMillisByCache[k${at}] = 1`).join('\n')}`,
  ],
  [
    'intricate patterns',
    `[urls]\n${Array.from({ length: 200 }, (_, at) => `/*a${'?'.repeat(14)}*${at || ''} = anon`).join('\n')}\n/** = anon`,
  ],
])(
  'a file with %s loads',
  (_, ini) => {
    expect(load(ini).securityManager.realms.length).toBeLessThan(2)
  },
  120_000,
)

test('patterns that make a regular expression backtrack are matched on the longest path', async () => {
  const { client } = await start('[urls]\n/**/a/**/a/**/a/**/a/**/b = noAccess\n/*a*a*a*a*a*a*b = noAccess\n/** = anon')
  const paths = [
    '/a'.repeat(4096),
    `${'/a'.repeat(4095)}/b`,
    `${'/A'.repeat(4095)}/b`,
    `/${'a'.repeat(8191)}`,
    '/a'.repeat(4097),
  ]
  expect(await Promise.all(paths.map((path) => client().status(path)))).toEqual([200, 403, 403, 200, 414])
})

test('a permission may have as many parts as its length allows', () => {
  const deep = `${'a:'.repeat(100_000)}b`
  const answers = runAs({ principal: 'ann', permissions: [deep] }, () =>
    [deep, `${deep}c`].map((text) => getSubject().isPermitted(text)),
  )
  expect(answers).toEqual([true, false])
  expect(() => new WildcardPermission('a'.repeat(2 ** 20 + 1))).toThrow(InvalidPermissionError)
})

test('names and passwords work up to their limits, and reach no realm past them', async () => {
  const asked = []
  const db = {
    supports: () => true,
    getAuthenticationInfo: ({ username }) => asked.push(username) && { principal: username, verified: true },
  }
  const environment = load('', { objects: { db } })
  const attempts = [
    [1024, 4096],
    [1025, 1],
    [1, 4097],
  ].map(([name, password]) => outcome(environment, 'n'.repeat(name), 'p'.repeat(password)))
  expect([await Promise.all(attempts), asked.length]).toEqual([
    ['ok', 'UnknownAccountError', 'IncorrectCredentialsError'],
    1,
  ])
})

test('a chain has at most 100 filters', () => {
  expect(failureOf(`[urls]\n/** = ${'anon, '.repeat(100)}anon`).message).toContain('at most 100')
})

test('a URL that is too long to save is not returned to, and neither is an older one', async () => {
  const client = (await start('[users]\nann = pw\n[urls]\n/** = authc')).client()
  await client.get('/older')
  await client.get(`/${'a'.repeat(4000)}`)
  expect((await client.login('ann', 'pw')).location).toBe('/')
})
