import { readFile } from 'node:fs/promises'
import { inspect } from 'node:util'
import * as argon2 from '@node-rs/argon2'
import bcrypt from 'bcrypt'
import {
  Argon2Hash,
  Base64Format,
  BCryptHash,
  CryptoError,
  DefaultHashService,
  DefaultPasswordService,
  HexFormat,
  Shiro1CryptFormat,
  Shiro2CryptFormat,
  SimpleHash,
} from 'express-shiro/crypto'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { recorded } from '../support/conformance.js'
import { CHEAP, hashService, hex, passwordService } from './support.js'

afterEach(() => vi.restoreAllMocks())

test.each(recorded('passwords').cases)('$id', async ({ stored, password, privateSaltHex, departure, ...shiro }) => {
  const service = new DefaultPasswordService()
  if (privateSaltHex) service.hashService.privateSalt = hex(privateSaltHex)
  expect(await service.passwordsMatch(`wrong ${password}`, stored)).toBe(false)
  if (departure === 'malformed-input') return
  expect(await service.passwordsMatch(password, stored)).toBe((shiro.ours ?? shiro).matches === true)
})

describe('new hashes', () => {
  test('are Argon2id, spelled as Java spells it', async () => {
    const service = new DefaultPasswordService()
    const stored = await service.encryptPassword('tulip')
    expect(stored).toMatch(/^\$shiro2\$argon2id\$v=19\$t=1,m=65536,p=4\$[A-Za-z0-9+/]{22}\$[A-Za-z0-9+/]{43}$/)
    expect(await service.passwordsMatch(Buffer.from('tulip'), stored)).toBe(true)
    expect([service.needsRehash(stored), service.review()]).toEqual([false, []])
  })

  test.each([
    [{ defaultAlgorithmName: 'bcrypt' }, {}, /^\$shiro2\$2y\$10\$.{53}$/, []],
    [
      { defaultAlgorithmName: 'bcrypt2a', parameters: { 'BCrypt.cost': '4' } },
      {},
      /^\$shiro2\$2a\$04\$/,
      ['weak-hash'],
    ],
    [{ defaultAlgorithmName: '2b', privateSalt: 'pepper' }, {}, /^\$shiro2\$2b\$10\$/, ['private-salt-unused']],
    [{ defaultAlgorithmName: 'sha256' }, {}, /^\$shiro1\$SHA-256\$50000\$.{22}==\$/, []],
    [{ hashAlgorithmName: 'SHA-512' }, {}, /^\$shiro1\$SHA-512\$1\$\$/, ['weak-hash', 'unsalted-hash']],
    [{ hashAlgorithmName: 'MD5', privateSalt: 'pepper' }, {}, /^\$shiro1\$MD5\$1\$.{22}==\$/, ['weak-hash']],
    [{ hashIterations: 500_000 }, {}, /^\$shiro2\$argon2id\$v=19\$t=1,/, []],
    [{ parameters: new Map(Object.entries({ ...CHEAP, 'Argon2.outputLength': 128 })) }, {}, /\$.{22}$/, ['weak-hash']],
    [{}, { hashFormat: new Shiro1CryptFormat() }, /^\$shiro2\$argon2id\$/, ['hash-format-mismatch']],
    [{}, { hashFormat: new HexFormat() }, /^\$shiro2\$argon2id\$/, ['hash-format-mismatch']],
    [
      { defaultAlgorithmName: 'SHA-256' },
      { hashFormat: new Shiro2CryptFormat() },
      /^\$shiro1/,
      ['hash-format-mismatch'],
    ],
    [{ defaultAlgorithmName: 'SHA-256' }, { hashFormat: new HexFormat() }, /^[0-9a-f]{64}$/, ['unsalted-hash']],
    [
      { defaultAlgorithmName: 'SHA-256', privateSalt: 'pepper' },
      { hashFormat: new Base64Format() },
      /^.{43}=$/,
      ['unsalted-hash'],
    ],
  ])('follow %j and %o', async (hashSettings, settings, shape, codes) => {
    const service = passwordService(hashSettings, settings)
    const stored = await service.encryptPassword('tulip')
    expect(stored).toMatch(shape)
    expect(await service.passwordsMatch('tulip', stored)).toBe(true)
    expect(await service.passwordsMatch('rose', stored)).toBe(false)
    expect(service.needsRehash(stored)).toBe(false)
    expect(service.review().map(({ code }) => code)).toEqual(codes)
  })

  test("keep Shiro 1's defaults when a digest is named on a password service's own hash service", async () => {
    const service = new DefaultPasswordService()
    service.hashService.hashAlgorithmName = 'SHA-256'
    expect(await service.encryptPassword('tulip')).toMatch(/^\$shiro1\$SHA-256\$500000\$.{22}==\$/)
  })

  test('are not made of an empty password or of something else', async () => {
    await expect(new DefaultPasswordService().encryptPassword('')).rejects.toThrow(CryptoError)
    await expect(new DefaultPasswordService().encryptPassword(['a'])).rejects.toThrow(TypeError)
  })

  test('get one process warning when weak, unless the loader has given it', async () => {
    const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    await passwordService({ parameters: CHEAP }).encryptPassword('a')
    const service = new DefaultPasswordService()
    service.hashService.parameters = CHEAP
    await service.encryptPassword('a')
    await service.encryptPassword('b')
    expect(emitWarning.mock.calls).toEqual([[expect.any(String), { type: 'ShiroWarning', code: 'weak-hash' }]])
  })
})

describe('a private salt', () => {
  test("is Argon2's secret, and hashes made without one still verify", async () => {
    const [peppered, plain] = [{ privateSalt: 'pepper' }, {}].map((more) =>
      passwordService({ parameters: CHEAP, ...more }),
    )
    const stored = await peppered.encryptPassword('tulip')
    expect(await peppered.passwordsMatch('tulip', stored)).toBe(true)
    expect(await plain.passwordsMatch('tulip', stored)).toBe(false)
    expect(await peppered.passwordsMatch('tulip', await plain.encryptPassword('tulip'))).toBe(true)
  })

  test('gives a digest no second try', async () => {
    const stored = await passwordService({ hashAlgorithmName: 'MD5' }).encryptPassword('tulip')
    expect(await passwordService({ privateSalt: 'pepper' }).passwordsMatch('tulip', stored)).toBe(false)
  })

  test("under Shiro 2's name is left out only of a digest that Shiro 3 would have made with the same settings", async () => {
    const settings = { defaultAlgorithmName: 'SHA-256', hashIterations: 9 }
    const parameters = { 'SimpleHash.secretSalt': 'cGVwcGVy' }
    const stored = await passwordService(settings).encryptPassword('tulip')
    const verifies = (more) => passwordService({ ...settings, ...more }).passwordsMatch('tulip', stored)
    expect(await verifies({ parameters })).toBe(true)
    expect(await verifies({ parameters, hashIterations: 8 })).toBe(false)
    expect(await verifies({ privateSalt: 'pepper' })).toBe(false)
  })

  test("under Shiro 2's name leaves Argon2 readable by Java", async () => {
    const service = passwordService({ parameters: { ...CHEAP, 'SimpleHash.secretSalt': 'cGVwcGVy' } })
    expect(await new DefaultPasswordService().passwordsMatch('tulip', await service.encryptPassword('tulip'))).toBe(
      true,
    )
  })

  test('goes before the public salt, and shows in neither the hash nor the service', async () => {
    const service = hashService({ hashAlgorithmName: 'SHA-1', privateSalt: 'pepper' })
    const hash = await service.computeHash({ source: 'tulip', salt: 'grain', iterations: 3 })
    expect(hash.bytes).toEqual(new SimpleHash('SHA-1', 'tulip', 'peppergrain', 3).bytes)
    expect(hash.salt.toString()).toBe('grain')
    expect(inspect([hash, service], { depth: null }) + JSON.stringify(service)).not.toMatch(/pepper|70 65 70|112,101/)
  })

  test('must not be empty, or be given twice with different values', () => {
    expect(() => hashService({ privateSalt: '' })).toThrow(/empty/)
    const twice = hashService({ privateSalt: 'one', parameters: { 'SimpleHash.secretSalt': 'dHdv' } })
    expect(() => twice.review()).toThrow(/differ/)
  })
})

describe('DefaultHashService', () => {
  test('takes its salt from randomNumberGenerator', async () => {
    const randomNumberGenerator = { nextBytes: (length = 4) => Buffer.alloc(length, 7) }
    const service = hashService({ randomNumberGenerator, parameters: CHEAP })
    expect((await service.computeHash({ source: 'x' })).salt).toEqual(Buffer.alloc(16, 7))
    expect((await service.computeHash({ source: 'x', algorithmName: 'MD5' })).salt).toEqual(Buffer.alloc(4, 7))
  })

  test('refuses settings that cannot work, and reports those that do nothing', async () => {
    expect(() => hashService({ defaultAlgorithmName: 'scrypt' })).toThrow(/no algorithm is named "scrypt"/)
    expect(() => hashService({ parameters: { 'BCrypt.cost': 'ten' } })).toThrow(/whole number/)
    expect(() => hashService({ parameters: { 'Argon2.outputLength': 32 } }).review()).toThrow(/in bits/)
    await expect(hashService().computeHash({ source: 'x', salt: 'eight ch' })).rejects.toThrow(/must be 16 bytes/)
    await expect(hashService().computeHash({ source: 'x', algorithmName: '2y', iterations: 10 })).rejects.toThrow(
      /power/,
    )
    expect(hashService({ hashIterations: 9, parameters: { 'Bcrypt.cost': 12 } }).review()).toEqual([
      { code: 'unused-hash-setting', message: expect.stringContaining('Did you mean "BCrypt.cost"?') },
      { code: 'unused-hash-setting', message: expect.stringContaining('is for digests') },
    ])
  })

  test("can be subclassed, and the subclass's digest is also the one that is checked", async () => {
    class Shouting extends DefaultHashService {
      computeHash(request) {
        return super.computeHash({ ...request, source: String(request.source).toUpperCase() })
      }
    }
    const service = passwordService({}, { hashService: Object.assign(new Shouting(), { hashAlgorithmName: 'MD5' }) })
    expect(await service.passwordsMatch('Tulip', await service.encryptPassword('tulip'))).toBe(true)
  })
})

describe('stored hashes', () => {
  const service = new DefaultPasswordService()
  const argon = (parameters, name = 'argon2id$v=19') =>
    `$shiro2$${name}$${parameters}$${'A'.repeat(22)}$${'A'.repeat(43)}`
  const bcrypted = (cost) => `$2b$${cost}$${'.'.repeat(53)}`
  const digest = (name, iterations, bytes) =>
    `$shiro1$${name}$${iterations}$c2FsdA==$${Buffer.alloc(bytes).toString('base64')}`

  test('of Node applications verify, and ours verify there', async () => {
    const long = 'x'.repeat(300)
    expect(await service.passwordsMatch('tulip', await argon2.hash('tulip', { salt: Buffer.alloc(32, 1) }))).toBe(true)
    expect(await service.passwordsMatch(long, await bcrypt.hash(long, 4))).toBe(true)
    const ours = await BCryptHash.generate('tulip', { algorithmName: '2b', cost: 4 })
    expect(await bcrypt.compare('tulip', ours.formatToCryptString())).toBe(true)
    expect(BCryptHash.fromString(ours.formatToCryptString())).toEqual(ours)
    const text = (await Argon2Hash.generate('tulip', { memoryKib: 64 })).formatToCryptString()
    expect(await argon2.verify(text, 'tulip')).toBe(true)
    expect(await Argon2Hash.fromString(text).matchesPassword('tulip')).toBe(true)
  })

  test('may be padded by a fixed-width column', async () => {
    const stored = await passwordService({ parameters: CHEAP }).encryptPassword('tulip')
    expect(await service.passwordsMatch('tulip', stored.padEnd(255))).toBe(true)
  })

  test.each([
    argon('t=1,m=1048577,p=1'),
    argon('t=1025,m=8,p=1'),
    argon('t=65,m=65536,p=1'),
    argon('t=1,m=65536,p=65'),
    bcrypted(17),
    digest('SHA-256', 10_000_001, 32),
    digest('MD2', 1_000_001, 16),
  ])('past a limit are an error, not a wrong password: %s', async (stored) => {
    await expect(service.passwordsMatch('x', stored)).rejects.toThrow(/past the limit/)
    expect(service.needsRehash(stored)).toBe(true)
  })

  test.each([
    [argon('t=1,m=65536,p=4'), false],
    [argon('m=131072,t=3,p=1'), false],
    [argon('t=3,m=32768,p=4'), true],
    [argon('t=1,m=65536,p=4', 'argon2i$v=19'), true],
    [argon('t=1,m=65536,p=4', 'argon2id$v=16'), true],
    [bcrypted(12), true],
    [digest('SHA-256', 500_000, 32), true],
    ['plain', true],
  ])('needsRehash(%s) is %s by default', (stored, expected) => {
    expect(service.needsRehash(stored)).toBe(expected)
  })

  test('need a rehash when below a configured digest or bcrypt', () => {
    const sha = passwordService({ defaultAlgorithmName: 'SHA-256' })
    const stored = [digest('sha256', 50_000, 32), digest('SHA-256', 49_999, 32), digest('SHA-512', 50_000, 64)]
    stored.push(stored[0].replace('c2FsdA==', ''))
    expect(stored.map((text) => sha.needsRehash(text))).toEqual([false, true, true, true])
    const blowfish = passwordService({ defaultAlgorithmName: 'bcrypt' })
    expect(['09', '10', '11'].map((cost) => blowfish.needsRehash(bcrypted(cost)))).toEqual([true, false, false])
  })
})

describe('under load', () => {
  test('hashes past the waiting limit are unavailable, the rest are answered, and the queue recovers', async () => {
    const service = passwordService({ parameters: CHEAP })
    const stored = await service.encryptPassword('tulip')
    const results = await Promise.allSettled(
      Array.from({ length: 1200 }, () => service.passwordsMatch('tulip', stored)),
    )
    expect(results.slice(0, 1000).every(({ value }) => value === true)).toBe(true)
    expect(results.at(-1).reason).toMatchObject({ code: 'ERR_SHIRO_UNAVAILABLE', status: 503 })
    expect(results.some(({ value }) => value === false)).toBe(false)
    expect(await service.passwordsMatch('tulip', stored)).toBe(true)
  })

  test('a file read does not wait behind the queue', async () => {
    const service = new DefaultPasswordService()
    let done = 0
    const burst = Array.from({ length: 24 }, () => service.encryptPassword('tulip').then(() => done++))
    await readFile(new URL(import.meta.url))
    expect(done).toBeLessThan(burst.length / 2)
    await Promise.all(burst)
  })

  test('the caller may zero the password while its hash still waits', async () => {
    const service = passwordService({ parameters: CHEAP, privateSalt: 'pepper' })
    const stored = await passwordService({ parameters: CHEAP }).encryptPassword('tulip')
    const password = Buffer.from('tulip')
    const answers = Array.from({ length: 10 }, () => service.passwordsMatch(password, stored))
    password.fill(0)
    expect(await Promise.all(answers)).not.toContain(false)
  })
})
