import { CryptoError, KeyRing } from 'express-shiro/crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  DefaultCredentialsMatcher,
  judgeStoredPassword,
  Md5CredentialsMatcher,
  PasswordMatcher,
} from '../../src/authc/matchers/index.js'
import { decodeBytes, decodeLegacyBase64 } from '../../src/crypto/encoding.js'
import { CHEAP, hashService, passwordService } from '../crypto/support.js'

const settings = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 1) }
// The time allowed grows with the number of runs.
const timeout = 30_000 + settings.numRuns * 50

const ring = Object.assign(new KeyRing(), {
  hashServices: { a: hashService({ parameters: CHEAP, privateSalt: 'pepper' }) },
  cipherKeys: { a: Buffer.alloc(16, 1) },
  currentId: 'a',
})
const service = passwordService({}, { hashFormat: ring })
const matchers = [
  new DefaultCredentialsMatcher(),
  new Md5CredentialsMatcher(),
  Object.assign(new PasswordMatcher(), { passwordService: service }),
]

// Each is a hash of "tulip".
const SEEDS = [
  '$shiro1$SHA-256$3$vjDEQy8yBehdn4v0IkXf+g==$Igio/090/DBSvjB0zpu2DaRic1s+bYmKJnhxgsfC+Y0=',
  '$shiro2$argon2id$v=19$t=1,m=64,p=1$YHgf42+1dfSsgaPFD9HXEA$d/OJm4ATeAVA/1CBDoe2qUd2F0Oi0huENz8tpZy1ljY',
  '$argon2id$v=19$t=1,m=64,p=1$YHgf42+1dfSsgaPFD9HXEA$d/OJm4ATeAVA/1CBDoe2qUd2F0Oi0huENz8tpZy1ljY',
  '$shiro2$2y$4$gv7Zj.dHGFIpCfcpmUYi9.D7gBwPv/fq35Y2.dSp.HTREyf9KoODS',
  '$2y$04$gv7Zj.dHGFIpCfcpmUYi9.D7gBwPv/fq35Y2.dSp.HTREyf9KoODS',
  '$keyring$a$AAAAAAAAAAAAAAAAAAAAAA$cm6RMqZrqonTU35UT2iJFJxmdP7hwAilw4kBK8BgwxA',
  '0ae57c94574802400bb2b31a4ac950ed',
]
const DATA = '$keyring-data$a$iNFCA5fPPSb4f+B79vuvp/Cv+0QFOeEVmcksyU22efKbSQ97'

const piece = fc.oneof(
  fc.constantFrom('', '$', '$$', '=', ',', '0', '-1', '1e3', '99999999999', ' ', '\0', '\n', '__proto__', 'MD2', 'hex'),
  fc.string({ unit: 'binary', maxLength: 3 }),
)
const edit = fc.tuple(fc.nat(110), fc.constantFrom(0, 0, 1, 1, 2, 10, 200), piece)
const damaged = (seeds) =>
  fc
    .tuple(fc.constantFrom(...seeds), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([seed, edits]) =>
      edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), seed),
    )
const reordered = fc
  .array(fc.oneof(fc.constantFrom(...SEEDS.flatMap((seed) => seed.split('$'))), piece), { maxLength: 7 })
  .map((fields) => `$${fields.join('$')}`)
const stored = fc.oneof({ weight: 4, arbitrary: damaged(SEEDS) }, reordered, fc.string({ unit: 'binary' }))

const refused = (error) => {
  expect(error).toBeInstanceOf(CryptoError)
  return false
}
const matches = (matcher, password, credentials) =>
  matcher.doCredentialsMatch({ credentials: password }, { principal: 'ann', credentials }).catch(refused)

test.each(SEEDS)('the seed %s is a real hash', async (seed) => {
  expect(await Promise.all(matchers.map((matcher) => matches(matcher, 'tulip', seed)))).toContain(true)
})

test('no stored value lets a wrong password in, or fails with a foreign error', { timeout }, () =>
  fc.assert(
    fc.asyncProperty(stored, fc.boolean(), async (text, asBytes) => {
      for (const matcher of matchers) {
        expect(await matches(matcher, 'a wrong password', asBytes ? Buffer.from(text) : text)).toBe(false)
      }
      expect(service.needsRehash(text)).toBeTypeOf('boolean')
    }),
    settings,
  ),
)

test('a value is its own password only if judged plain, and one judged unusable never matches', { timeout }, () =>
  fc.assert(
    fc.asyncProperty(stored, fc.constantFrom(...matchers), async (text, matcher) => {
      const verdict = judgeStoredPassword(matcher, text)
      expect(await matches(matcher, text, text)).toBe(verdict === 'plain')
      if (verdict === 'unusable') expect(await matches(matcher, 'tulip', text)).toBe(false)
    }),
    settings,
  ),
)

test('damaged key-ring data gives the plaintext or our error', { timeout }, () => {
  const decrypts = (text) => {
    try {
      return ring.decrypt(text).toString()
    } catch (error) {
      return refused(error)
    }
  }
  expect(decrypts(DATA)).toBe('text')
  fc.assert(
    fc.property(damaged([DATA]), (text) => ['text', false].includes(decrypts(text))),
    settings,
  )
})

test('both Base64 readers agree on what is well formed', { timeout }, () =>
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      const text = Buffer.from(bytes).toString('base64')
      fc.pre(!/^0x[0-9a-fA-F]*$/.test(text))
      expect([decodeBytes(text), decodeLegacyBase64(text)]).toEqual([Buffer.from(bytes), Buffer.from(bytes)])
    }),
    settings,
  ),
)

test('very long values are read without backtracking', async () => {
  for (const text of ['$', ' ', '=', '$a', '$shiro1$', '{a', '!'].map((unit) => `${unit.repeat(500_000)}x`)) {
    for (const matcher of matchers) expect(await matches(matcher, 'tulip', text)).toBe(false)
    expect(decodeBytes(text)).toBeUndefined()
  }
})
