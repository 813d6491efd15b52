import { Shiro1CryptFormat, SimpleHash } from 'express-shiro/crypto'
import { afterEach, describe, expect, test, vi } from 'vitest'
import {
  AllowAllCredentialsMatcher,
  DefaultCredentialsMatcher,
  decoyCredentials,
  HashedCredentialsMatcher,
  isBuiltInMatcher,
  judgeStoredPassword,
  Md5CredentialsMatcher,
  PasswordMatcher,
  Sha256CredentialsMatcher,
  SimpleCredentialsMatcher,
  upgradeServiceFor,
} from '../../src/authc/matchers/index.js'
import { UsernamePasswordToken } from '../../src/authc/tokens.js'
import { CHEAP, passwordService } from './support.js'

afterEach(() => vi.restoreAllMocks())

const matches = (matcher, password, credentials, credentialsSalt) =>
  matcher.doCredentialsMatch(new UsernamePasswordToken('ann', password), {
    principal: 'ann',
    credentials,
    credentialsSalt,
  })
const withService = (service) => Object.assign(new PasswordMatcher(), { passwordService: service })
const shiro1 = (...args) => new Shiro1CryptFormat().format(new SimpleHash(...args))

const ARGON2 = await passwordService({ parameters: CHEAP }).encryptPassword('tulip')
const BCRYPT = '$2y$04$gv7Zj.dHGFIpCfcpmUYi9.D7gBwPv/fq35Y2.dSp.HTREyf9KoODS'
const HASHES = [ARGON2, ARGON2.slice('$shiro2'.length), BCRYPT, shiro1('MD5', 'tulip', 'grain', 2)]

describe.each([new DefaultCredentialsMatcher(), new PasswordMatcher(), new Md5CredentialsMatcher()])(
  '%o',
  (matcher) => {
    test.each(HASHES)("verifies %s as a hash, whatever the column's type and the account's salt", async (stored) => {
      for (const column of [stored, stored.padEnd(200), Buffer.from(stored.padEnd(200, '\0'))]) {
        expect(await matches(matcher, 'tulip', column, 'an old salt')).toBe(true)
        expect(await matches(matcher, column, column)).toBe(false)
      }
    })
  },
)

describe('the default matcher', () => {
  test.each([
    '!',
    '*',
    '!!',
    `!${BCRYPT}`,
    `{bcrypt}${BCRYPT}`,
    '$6$salt$hash',
    '$pbkdf2-sha256$1$a$b',
    `$P$${'B'.repeat(31)}`,
    '$shiro1$cut',
    '$SHIRO1$MD5$1$$x',
    '$keyring$a$b$c',
    '$keyring$',
  ])('never takes %s for the password', async (stored) => {
    expect(await matches(new DefaultCredentialsMatcher(), stored, stored)).toBe(false)
  })

  test.each(['pa$$word', '$ecret$', '$$$', '!bang', '***', ' spaced '])('compares %j exactly', async (stored) => {
    expect(await matches(new DefaultCredentialsMatcher(), stored, Buffer.from(stored))).toBe(true)
    expect(await matches(new DefaultCredentialsMatcher(), `${stored} `, stored)).toBe(false)
  })
})

test("SimpleCredentialsMatcher compares a hash as text, but never a key ring's", async () => {
  expect(await matches(new SimpleCredentialsMatcher(), BCRYPT, BCRYPT)).toBe(true)
  expect(await matches(new SimpleCredentialsMatcher(), '$keyring$a$b$c', '$keyring$a$b$c')).toBe(false)
})

test('an empty or missing password never matches', async () => {
  const emptyDigest = new SimpleHash('MD5', '').toHex()
  const agreeable = withService({ passwordsMatch: () => true })
  for (const matcher of [
    new DefaultCredentialsMatcher(),
    new SimpleCredentialsMatcher(),
    new Md5CredentialsMatcher(),
    agreeable,
  ]) {
    for (const stored of ['', emptyDigest, null, undefined]) expect(await matches(matcher, '', stored)).toBe(false)
    for (const stored of ['', null, 7]) expect(await matches(matcher, '7', stored)).toBe(false)
    expect(await matcher.doCredentialsMatch({}, { principal: 'ann', credentials: emptyDigest })).toBe(false)
  }
})

test('AllowAllCredentialsMatcher takes any password but an empty one, and warns once', () => {
  const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const matcher = new AllowAllCredentialsMatcher()
  expect([matches(matcher, 'any', 'other'), matches(matcher, '', '')]).toEqual([true, false])
  expect(emitWarning).toHaveBeenCalledOnce()
})

test("only true from an application's password service is a match", async () => {
  expect(await matches(withService({ passwordsMatch: async () => 'yes' }), 'a', 'b')).toBe(false)
})

describe('HashedCredentialsMatcher', () => {
  const digest = new SimpleHash('SHA-256', 'tulip', 'sél')

  test('reads the digest raw, or as text in any column', async () => {
    const text = digest.toHex()
    for (const stored of [digest.bytes, text.toUpperCase(), text.padEnd(100), Buffer.from(text)]) {
      expect(await matches(new Sha256CredentialsMatcher(), 'tulip', stored, 'sél')).toBe(true)
      expect(await matches(new Sha256CredentialsMatcher(), 'tulip', stored)).toBe(false)
    }
    expect(await matches(new Sha256CredentialsMatcher(), 'tulip', text.slice(0, 62), 'sél')).toBe(false)
  })

  test('can be subclassed', async () => {
    class SaltedByName extends HashedCredentialsMatcher {
      async doCredentialsMatch(token, info) {
        return await super.doCredentialsMatch(token, { ...info, credentialsSalt: info.principal })
      }
    }
    const matcher = new SaltedByName('MD5')
    expect(await matches(matcher, 'tulip', new SimpleHash('MD5', 'tulip', 'ann').toHex())).toBe(true)
    expect([isBuiltInMatcher(matcher), judgeStoredPassword(matcher, 'x')]).toEqual([false, 'unknown'])
  })
})

test('a matcher is built in only while all of its code is ours', () => {
  expect([new Md5CredentialsMatcher(), new PasswordMatcher()].map(isBuiltInMatcher)).toEqual([true, true])
  const others = [
    { doCredentialsMatch: () => true },
    Object.assign(new PasswordMatcher(), { doCredentialsMatch: () => true }),
    withService({ passwordsMatch: () => true }),
    withService(Object.assign(passwordService(), { passwordsMatch: () => true })),
  ]
  expect(others.filter(isBuiltInMatcher)).toEqual([])
})

test.each([
  [new DefaultCredentialsMatcher(), /^\$shiro2\$argon2id\$v=19\$t=1,m=65536,p=4\$/, 'sound'],
  [new SimpleCredentialsMatcher(), /^.{32}$/, 'plain'],
  [new Sha256CredentialsMatcher(), /^[0-9a-f]{64}$/, 'weak'],
  [withService(passwordService({ defaultAlgorithmName: 'bcrypt' })), /^\$shiro2\$2y\$10\$/, 'sound'],
])('the decoy of %o is well formed and matches nothing', async (matcher, shape, verdict) => {
  const decoy = decoyCredentials(matcher)
  expect(decoy).toMatch(shape)
  expect([judgeStoredPassword(matcher, decoy), await matches(matcher, 'tulip', decoy)]).toEqual([verdict, false])
})

describe('upgrades', () => {
  test("use the matcher's own service if it writes Argon2, and otherwise the default", async () => {
    const own = passwordService({ privateSalt: 'pepper' })
    expect(upgradeServiceFor(withService(own))).toBe(own)
    for (const matcher of [new Md5CredentialsMatcher(), withService(passwordService({ hashAlgorithmName: 'MD5' }))]) {
      const stored = await upgradeServiceFor(matcher).encryptPassword('tulip')
      expect(stored).toMatch(/^\$shiro2\$argon2id\$/)
      expect([await matches(matcher, 'tulip', stored), upgradeServiceFor(matcher).needsRehash(stored)]).toEqual([
        true,
        false,
      ])
    }
  })

  test("use an application's service if it can tell when", async () => {
    const service = upgradeServiceFor(
      withService({ encryptPassword: () => 'new', needsRehash: (text) => text === 'old' }),
    )
    expect([await service.encryptPassword('x'), service.needsRehash('old')]).toEqual(['new', true])
  })

  test('never happen under a matcher that would be locked out by one, or that checks nothing', () => {
    for (const matcher of [new SimpleCredentialsMatcher(), new AllowAllCredentialsMatcher()]) {
      expect(upgradeServiceFor(matcher).needsRehash('plain')).toBe(false)
    }
  })
})

test.each([
  [undefined, 'tulip', 'plain'],
  [undefined, '!', 'locked'],
  [undefined, '$6$salt$hash', 'unusable'],
  [undefined, ARGON2.slice(0, 40), 'unusable'],
  [undefined, BCRYPT.replace('04', '31'), 'unusable'],
  [undefined, BCRYPT, 'weak'],
  [undefined, BCRYPT.replace('04', '10'), 'sound'],
  [undefined, shiro1('SHA-256', 'x', 'salt', 50_000), 'sound'],
  [undefined, shiro1('SHA-256', 'x', 50_000), 'weak'],
  [undefined, shiro1('MD5', 'x', 'salt', 50_000), 'weak'],
  [new PasswordMatcher(), 'tulip', 'unusable'],
  [new Md5CredentialsMatcher(), 'tulip', 'unusable'],
  [new HashedCredentialsMatcher(), 'ab'.repeat(16), 'unusable'],
])('under %o, %s is %s', (matcher, stored, verdict) => {
  expect(judgeStoredPassword(matcher, stored)).toBe(verdict)
})
