import {
  getSubject,
  IncorrectCredentialsError,
  InvalidPermissionError,
  LockedAccountError,
  WildcardPermission,
} from 'express-shiro'
import { runAs } from 'express-shiro/testing'
import { describe, expect, test } from 'vitest'
import { Pattern } from '../../src/web/paths/pattern.ts'
import { RuleIndex } from '../../src/web/paths/rule-index.ts'
import { readTarget } from '../../src/web/paths/target.ts'
import { load, logIn } from '../support/config.ts'
import { recorded } from '../support/conformance.ts'

test('permissions', () => {
  const { cases } = recorded('permissions')
  expect(cases).toHaveLength(1050)
  for (const { id, granted, required, caseSensitive, implies, error } of cases) {
    const make = (text) => new WildcardPermission(text, { caseSensitive })
    const directly = () => make(granted).implies(make(required))
    const given = (text) => (caseSensitive ? make(text) : text)
    const indexed = () =>
      runAs({ principal: 'ann', permissions: [given(granted)] }, () => getSubject().isPermitted(given(required)))
    for (const ask of [directly, indexed]) {
      if (error) expect(ask, id).toThrow(InvalidPermissionError)
      else expect(ask(), id).toBe(implies)
    }
  }
})

test('ant-paths', () => {
  const { cases } = recorded('ant-paths')
  expect(cases).toHaveLength(1050)
  for (const { id, pattern: text, path, chainMatches, departure, ours } of cases) {
    const pattern = new Pattern(text)
    const target = readTarget(path.split('/').map(encodeURIComponent).join('/'))
    const matches = new RuleIndex([{ order: 0, pattern, methods: undefined }]).matches('GET', target, false)
    // The recording is case-sensitive, and of the path as it is written.
    const reading = target.readings.at(-1)
    const expected = departure ? (ours?.chainMatches ?? true) : chainMatches
    expect(pattern.match(reading, 0, reading.endsInSlash) !== undefined, id).toBe(expected)
    if (expected)
      expect(
        matches.some(({ rule }) => rule),
        id,
      ).toBe(true)
    else
      expect(
        matches.some(({ rule }) => !rule),
        id,
      ).toBe(true)
  }
})

describe('strategies', () => {
  test.each(recorded('strategies').cases)('$id', async (recording) => {
    const consulted = []
    const realmFor = ({ name, outcome, principal }) => ({
      name,
      supports: () => outcome !== 'unsupported',
      getAuthenticationInfo() {
        consulted.push(name)
        if (outcome === 'locked') throw new LockedAccountError()
        if (outcome === 'wrongPassword') throw new IncorrectCredentialsError()
        return outcome === 'unknown' ? undefined : { principal, credentials: 'pw' }
      },
    })
    const environment = load(
      `[main]
      strategy = org.apache.shiro.authc.pam.${recording.strategy}Strategy
      ${recording.stopAfterFirstSuccess ? 'strategy.stopAfterFirstSuccess = true' : ''}
      securityManager.authenticator.authenticationStrategy = $strategy`,
      { objects: Object.fromEntries(recording.realms.map((realm) => [realm.name, realmFor(realm)])) },
    )
    const loggingIn = logIn(environment, 'ann', 'pw')
    if (recording.error) {
      await expect(loggingIn).rejects.toHaveProperty('name', recording.error.replace('Exception', 'Error'))
    } else {
      const { principals } = await loggingIn
      const held = recording.realms.map(({ name }) => [name, principals.fromRealm(name)])
      expect(held.filter(([, names]) => names.length > 0)).toEqual(recording.principals)
      expect(principals.primary).toBe(recording.primaryPrincipal)
    }
    expect(consulted).toEqual(recording.consulted)
  })
})
