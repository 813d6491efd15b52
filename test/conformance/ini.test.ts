import { ConfigurationError, parseIni } from 'express-shiro'
import { describe, expect, test } from 'vitest'
import { failureOf, load, logIn, outcome } from '../support/config.ts'
import { recorded } from '../support/conformance.ts'

const error = { error: 'ConfigurationError' }
const section = (...entries) => ({ sections: [['s', entries]] })

describe('ini-syntax', () => {
  const OURS = {
    'ini-header-005': {
      sections: [
        [
          'users',
          [
            ['a', '1'],
            ['b', '2'],
          ],
        ],
      ],
    },
    'ini-continuation-011': section(['a', 'x y']),
    'ini-dangling-continuation-004': error,
    'ini-duplicate-section-004': {
      sections: [
        [
          '',
          [
            ['top', '1'],
            ['later', '2'],
          ],
        ],
        ['s', [['k', 'v']]],
      ],
    },
    'ini-empty-value-001': error,
    'ini-empty-value-004': error,
    'ini-unicode-line-ending-001': section(['a', '1'], ['b', '2']),
    'ini-unicode-line-ending-003': section(['b', '2']),
    'ini-unicode-space-001': section(['a', 'b = c']),
    'ini-unicode-space-004': section(['a', 'b']),
    'ini-unicode-space-005': section(['a', 'b']),
  }

  test.each(recorded('ini-syntax').cases)('$id', (recording) => {
    const expected = recording.departure ? (recording.ours ?? OURS[recording.id]) : recording
    const read = () =>
      parseIni(recording.text).map(({ name, entries }) => [name, entries.map(({ key, value }) => [key, value])])
    if (expected.error) expect(read).toThrow(ConfigurationError)
    else expect(read()).toEqual(expected.sections)
  })
})

describe('chain-definitions', () => {
  const OURS = {
    'chain-odd-quote-007': { filters: [['roles', ['ab,cd']]] },
    'chain-bracket-006': {
      filters: [
        ['perms', ['a]b', 'c']],
        ['user', []],
      ],
    },
  }
  const NAMES = ['anon', 'ssl', 'authc', 'authcBasic', 'noSessionCreation', 'user', 'my-filter.v2', 'roles', 'perms']

  test.each(recorded('chain-definitions').cases)('$id', (recording) => {
    const expected = recording.departure ? (recording.ours ?? OURS[recording.id] ?? error) : recording
    const ini = `[urls]\n/** = ${recording.definition}`
    if (expected.error) return expect(failureOf(ini).line).toBe(2)
    const uses = []
    const spy = (name) => ({
      middleware(args) {
        uses.push([name, [...args]])
        return (_req, _res, next) => next()
      },
    })
    load(ini, { objects: Object.fromEntries(NAMES.map((name) => [name, spy(name)])) })
    expect(uses).toEqual(expected.filters)
  })
})

describe('accounts', () => {
  const works = (username, password, roles = {}, permissions = {}) => ({
    username,
    password,
    authenticates: true,
    roles,
    permissions,
  })
  const fails = (username, password, name) => ({ username, password, authenticates: false, error: name })
  const OURS = {
    'acct-duplicate-003': () => [works('ann', 'pw'), works('bob', 'pw')],
    'acct-header-comment-001': () => [
      works('ann', 'pw', { admin: true }, { x: true }),
      fails('admin', '*', 'UnknownAccountError'),
    ],
    'acct-argon2-unquoted-001': () => [works('ann', 'tulip', { r: true }, { 'doc:view': true })],
    'acct-argon2-unquoted-002': () => [works('ann', 'clé', { r: true }, { 'doc:view': true })],
    'acct-matcher-mismatch-001': ([, { password }]) => [
      works('ann', 'tulip', { r: true }),
      fails('ann', password, 'IncorrectCredentialsError'),
    ],
  }

  test.each(recorded('accounts').cases)('$id', async ({ id, ini, checks, departure, ours, error }) => {
    if (ours?.error || error) return expect(failureOf(ini).line).toBeGreaterThan(1)
    const environment = load(ini)
    for (const check of departure ? OURS[id](checks) : checks) {
      const { username, password, authenticates, roles = {}, permissions = {} } = check
      expect(await outcome(environment, username, password)).toBe(
        authenticates ? 'ok' : check.error.replace('Exception', 'Error'),
      )
      const subject = authenticates
        ? await logIn(environment, username, password)
        : environment.securityManager.createSubject()
      for (const [role, held] of Object.entries(roles)) expect(subject.hasRole(role), role).toBe(held)
      for (const [permission, held] of Object.entries(permissions))
        expect(subject.isPermitted(permission), permission).toBe(held)
    }
  })
})
