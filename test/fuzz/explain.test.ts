import express from 'express'
import { shiro } from 'express-shiro'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { silent } from '../support/config.ts'
import { pathOf, RUNS } from '../support/fuzz.ts'
import { Client, echo, listen } from '../support/web.ts'

const FILTERS = [
  'anon',
  'anon',
  'authc',
  'authc[permissive]',
  'authcBasic',
  'authcBasic[POST]',
  'user',
  'user[ann]',
  'roles[admin]',
  'anyRole[admin, staff]',
  'perms[doc:read]',
  'perms[doc:read:{id}]',
  'rest[doc]',
  'noAccess',
  'noSessionCreation',
  'ssl',
  'ip',
  'off',
  'logout',
]
const rule = fc.tuple(
  fc.constantFrom('', '', 'GET ', 'POST,PUT '),
  fc.constantFrom('/a', '/a/**', '/A/*', '/:id', '/b/:id/**', '/**/b', '/**', '/**'),
  fc.array(fc.constantFrom(...FILTERS), { minLength: 1, maxLength: 3 }),
)
const request = fc.record({
  method: fc.constantFrom('GET', 'HEAD', 'POST', 'PUT'),
  path: pathOf(['a', 'a', 'A', 'b', 'login', 'a%2Fb', '%61', '', '..'], 3),
  principal: fc.constantFrom(undefined, 'ann', 'bob'),
})

test(
  'explain agrees with real requests',
  async () => {
    let guard
    const app = express().use((req, res, next) => guard(req, res, next))
    const { port } = await listen(app.use((req, res) => echo(req, res.set('x-reached', 'yes'))))
    const seen = new Set()
    await fc.assert(
      fc.asyncProperty(
        fc.array(rule, { maxLength: 5 }),
        fc.array(request, { minLength: 3, maxLength: 3 }),
        async (rules, requests) => {
          guard = shiro({
            logger: silent,
            ini: `[main]\noff = NoAccessFilter\noff.enabled = false\nip.authorizedIps = 127.0.0.1
        [users]\nann = pw, admin\nbob = pw, staff\n[roles]\nadmin = doc:*\nstaff = doc:read:a
        [urls]\n/login = authc\n${rules.map(([methods, pattern, chain]) => `${methods}${pattern} = ${chain}`).join('\n')}`,
          })
          for (const { method, path, principal } of requests) {
            const client = new Client(port)
            if (principal) await client.login(principal, 'pw')
            const { allowed } = await guard.explain({ method, path, principal })
            expect(allowed).toBe((await client.send(method, path)).headers['x-reached'] === 'yes')
            seen.add(allowed)
          }
          await guard.close()
        },
      ),
      RUNS,
    )
    expect(seen).toEqual(new Set([true, false]))
  },
  120_000 + RUNS.numRuns * 100,
)
