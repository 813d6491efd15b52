import {
  Argon2Hash,
  Base64Format,
  BCryptHash,
  CryptoError,
  DefaultHashFormatFactory,
  HexFormat,
  Shiro1CryptFormat,
  Shiro2CryptFormat,
  SimpleHash,
} from 'express-shiro/crypto'
import { describe, expect, test } from 'vitest'
import { CHEAP, passwordService } from './support.js'

class AcmeCryptFormat {
  format(hash) {
    return `$acme$${hash.salt.toString('hex')}$${hash.toHex()}`
  }

  parse(text) {
    const [, , salt, hash] = text.split('$')
    return SimpleHash.fromHexString('MD5', hash, Buffer.from(salt, 'hex'))
  }
}

test('the crypt formats read back what they write, and refuse the other kind', async () => {
  const [one, two] = [new Shiro1CryptFormat(), new Shiro2CryptFormat()]
  const digest = new SimpleHash('SHA-512/256', 'x', 'salt', 7)
  expect(one.parse(one.format(digest))).toEqual(digest)
  expect(() => two.format(digest)).toThrow(CryptoError)
  expect(() => two.parse(one.format(digest))).toThrow(CryptoError)
  for (const hash of [await Argon2Hash.generate('x', { memoryKib: 32 }), await BCryptHash.generate('x', { cost: 4 })]) {
    expect(two.parse(two.format(hash))).toEqual(hash)
    expect(() => one.format(hash)).toThrow(CryptoError)
  }
})

test('Argon2 and bcrypt check their salt and parameters', async () => {
  await expect(Argon2Hash.generate('x', { salt: 'short' })).rejects.toThrow(/8 to 64 bytes, not 5/)
  await expect(Argon2Hash.generate('x', { memoryKib: 8 })).rejects.toThrow(/at least 32/)
  await expect(Argon2Hash.generate('x', { version: 20 })).rejects.toThrow(/16 or 19/)
  await expect(BCryptHash.generate('x', { salt: 'short' })).rejects.toThrow(/16 bytes, not 5/)
  await expect(BCryptHash.generate('x', { cost: 3 })).rejects.toThrow(/at least 4/)
  expect(() => Argon2Hash.fromString(`$argon2id$v=19$t=1,m=64,p=1$${'A'.repeat(22)}$AAAA`)).toThrow(/16 to 1024/)
})

describe('DefaultHashFormatFactory', () => {
  const factory = (settings) => Object.assign(new DefaultHashFormatFactory(), settings)

  test.each([
    ['HEX', HexFormat],
    ['org.apache.shiro.crypto.hash.format.Base64Format', Base64Format],
    ['$shiro1$MD5$1$$x', Shiro1CryptFormat],
    ['Shiro2CryptFormat', Shiro2CryptFormat],
  ])('finds %s', (text, type) => {
    expect(factory().getInstance(text)).toBeInstanceOf(type)
  })

  test.each([
    [{ formatClassNames: { old: 'com.acme.AcmeCryptFormat' } }, '$old$x'],
    [{ formatClassNames: { old: new AcmeCryptFormat() } }, 'old'],
    [{}, 'com.acme.AcmeCryptFormat'],
    [{ searchPackages: ['org.other', 'com.acme'] }, '$acme$x'],
  ])("finds an application's class by %j from %s", (settings, text) => {
    const classes = { 'com.acme.AcmeCryptFormat': AcmeCryptFormat }
    expect(factory({ classes, ...settings }).getInstance(text)).toBeInstanceOf(AcmeCryptFormat)
  })

  test.each(['', '$', '$nope$', '$constructor$', '__proto__', '$./evil.js$', '$node:fs$', '$com.acme.Realm$'])(
    'finds and constructs nothing for %j',
    (text) => {
      class Realm {
        constructor() {
          throw new Error('a stored hash constructed a realm')
        }
      }
      expect(factory({ classes: { 'com.acme.Realm': Realm } }).getInstance(text)).toBeUndefined()
    },
  )
})

describe("an application's format", () => {
  const md5 = { hashAlgorithmName: 'MD5', generatePublicSalt: true }

  test('is written, and read by a service that finds it through the factory', async () => {
    const stored = await passwordService(md5, { hashFormat: new AcmeCryptFormat() }).encryptPassword('tulip')
    expect(stored).toMatch(/^\$acme\$[0-9a-f]{32}\$[0-9a-f]{32}$/)
    const reader = passwordService()
    expect(await reader.passwordsMatch('tulip', stored)).toBe(false)
    reader.hashFormatFactory.classes = { acme: AcmeCryptFormat }
    expect(await reader.passwordsMatch('tulip', stored)).toBe(true)
  })

  test('is not used for a hash that it could not read back', async () => {
    const service = passwordService({ parameters: CHEAP }, { hashFormat: new AcmeCryptFormat() })
    expect(await service.encryptPassword('tulip')).toMatch(/^\$shiro2\$/)
  })

  test('needs no parse()', async () => {
    const service = passwordService(md5, { hashFormat: { format: (hash) => `{MD5}${hash.toBase64()}` } })
    expect(await service.encryptPassword('tulip')).toBe('{MD5}CuV8lFdIAkALsrMaSslQ7Q==')
    expect(await service.passwordsMatch('tulip', '{MD5}CuV8lFdIAkALsrMaSslQ7Q==')).toBe(true)
    expect(await service.passwordsMatch('rose', '{MD5}CuV8lFdIAkALsrMaSslQ7Q==')).toBe(false)
  })
})
