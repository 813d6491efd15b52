import { getSubject, WildcardPermission } from 'express-shiro'
import { runAs } from 'express-shiro/testing'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hidersOf } from '../../src/inspect/hidden-rules.ts'
import { Pattern } from '../../src/web/paths/pattern.ts'
import { RuleIndex } from '../../src/web/paths/rule-index.ts'
import { readTarget } from '../../src/web/paths/target.ts'
import { load, logIn } from '../support/config.ts'
import { pathOf, RUNS } from '../support/fuzz.ts'

const VALUES = ['a', 'b', 'A', 'c', '*', 'é', ' a']
const permission = (most) =>
  fc
    .array(fc.array(fc.constantFrom(...VALUES), { minLength: 1, maxLength: most }).map(String), {
      minLength: 1,
      maxLength: 6,
    })
    .map((parts) => parts.join(':'))
const scan = (grants, wanted) =>
  grants.some((grant) =>
    (grant.implies ? grant : new WildcardPermission(grant)).implies(new WildcardPermission(wanted)),
  )

test('the permission index agrees with a scan of the list', () => {
  const grant = fc.oneof(
    permission(1),
    permission(5),
    permission(2).map((text) => new WildcardPermission(text, { caseSensitive: true })),
  )
  const property = fc.property(
    fc.array(grant, { maxLength: 12 }),
    fc.array(fc.oneof(permission(1), permission(2)), { minLength: 20 }),
    (permissions, checks) => {
      const answers = runAs({ principal: 'ann', permissions }, () =>
        checks.map((wanted) => getSubject().isPermitted(wanted)),
      )
      expect(answers).toEqual(checks.map((wanted) => scan(permissions, wanted)))
    },
  )
  fc.assert(property, RUNS)
})

test('a grant whose lists multiply past the budget still means the same', () => {
  const list = (letter) => Array.from({ length: 200 }, (_, at) => letter + at).join()
  const permissions = [`${list('a')}:${list('b')}:${list('c')}`]
  const answers = runAs({ principal: 'ann', permissions }, () =>
    ['a7:b8:c9', 'a7:b8:x', 'a7', 'a7:x:c9'].map((wanted) => getSubject().isPermitted(wanted)),
  )
  expect(answers).toEqual([true, false, false, false])
})

test('many roles merge into one index', async () => {
  const roles = Array.from({ length: 30 }, (_, at) => `r${at}`)
  const ann = await logIn(
    load(`[users]\nann = pw, ${roles.slice(1)}\n[roles]\n${roles.map((role) => `${role} = doc:${role}`).join('\n')}`),
    'ann',
    'pw',
  )
  expect(roles.filter((role) => !ann.isPermitted(`doc:${role}`))).toEqual(['r0'])
})

/** A pattern as a regular expression, which shares no code with the matcher. */
function asRegExp(pattern, flags) {
  const segments = pattern.split('/').filter(Boolean)
  const source = segments.map((text) =>
    text === '**' ? '(/[^/]+)*' : `/(?=[^/])${text.replace(/\*+/g, '[^/]*').replaceAll('?', '[^/]')}`,
  )
  return new RegExp(`^${source.join('')}$`, flags)
}

const rulesOf = (segments, maxRules, maxSegments) =>
  fc
    .array(
      fc.tuple(
        pathOf(segments, maxSegments),
        fc.constantFrom(undefined, undefined, ['GET'], ['POST'], ['GET', 'POST']),
      ),
      { minLength: 1, maxLength: maxRules, size: 'max' },
    )
    .map((rules) =>
      rules.map(([text, methods], order) => ({
        order,
        text,
        pattern: new Pattern(text),
        methods: methods && new Set(methods),
      })),
    )

test('the rule index agrees with a scan of the list, with and without case', () => {
  const globs = ['a*', '*b', '?', 'a?', '*a*', 'A*', '?b', 'b*a', '??', '*ab', 'ab*']
  const paths = fc.array(
    pathOf(['a', 'b', 'A', 'ab', 'Ab', 'bba'], 4).filter((path) => path !== '/'),
    { minLength: 10 },
  )
  const property = fc.property(rulesOf(['a', 'b', 'A', '*', '**', ...globs], 60, 3), paths, (rules, requests) => {
    const index = new RuleIndex(rules)
    for (const path of requests) {
      const first = (flags) =>
        rules.find(({ text, methods }) => methods?.has('GET') !== false && asRegExp(text, flags).test(path))?.order
      const found = index.matches('GET', readTarget(path), false).map(({ rule }) => rule?.order)
      expect([found[0], found[1] ?? (found.length > 1 ? undefined : found[0])]).toEqual([first('i'), first('')])
    }
  })
  fc.assert(property, RUNS)
})

test('a rule is reported as hidden exactly when brute force finds no request for it', () => {
  const words = ['a', 'b', 'x', 'ab', 'ax', 'xb', 'xx', 'axb', 'axx', 'xxb', 'xxx']
  const longer = (paths) => paths.flatMap((path) => words.map((word) => `${path}/${word}`))
  const upToThree = [longer(['']), longer(longer([''])), longer(longer(longer([''])))].flat()
  const requests = [...upToThree, ...upToThree.map((path) => path.replace(/(?<=.)\//, '/xxx/xxx/'))]
  const property = fc.property(rulesOf(['a', 'b', '*', '**', '**', '?', 'a*', '*b', '??*'], 5, 2), (rules) => {
    const index = new RuleIndex(rules)
    const tests = rules.map(({ text }) => asRegExp(text))
    const beforeSlash = rules.map(({ text }) =>
      text.endsWith('/*') && !text.includes('**') ? asRegExp(text.slice(0, -2)) : undefined,
    )
    const reached = new Set()
    for (const method of ['GET', 'POST', 'PUT']) {
      const first = (matches) =>
        reached.add(rules.findIndex(({ methods }, at) => methods?.has(method) !== false && matches(at)))
      for (const path of requests) first((at) => tests[at].test(path))
      for (const path of ['', ...longer([''])]) first((at) => tests[at].test(path) || beforeSlash[at]?.test(path))
    }
    expect(rules.map((rule) => hidersOf(rule, index, { steps: 1e7 }) === undefined)).toEqual(
      rules.map((_, at) => reached.has(at)),
    )
  })
  fc.assert(property, RUNS)
})
