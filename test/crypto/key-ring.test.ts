import { randomBytes } from 'node:crypto'
import { inspect } from 'node:util'
import { CryptoError, KeyRing, SimpleHash, UnknownKeyError } from 'express-shiro/crypto'
import { expect, test } from 'vitest'
import { CHEAP, hashService, passwordService } from './support.js'

function setUp() {
  const ring = Object.assign(new KeyRing(), {
    hashServices: {
      a: hashService({ hashAlgorithmName: 'SHA-256', privateSalt: 'first' }),
      b: hashService({ parameters: CHEAP, privateSalt: 'second' }),
      c: hashService({ defaultAlgorithmName: 'bcrypt', parameters: { 'BCrypt.cost': 4 } }),
      d: hashService({ parameters: CHEAP }),
    },
    cipherKeys: { a: randomBytes(16), b: randomBytes(32).toString('base64') },
    currentId: 'a',
  })
  return { ring, service: passwordService({}, { hashFormat: ring }) }
}

test.each(['a', 'b', 'c'])('a hash under %s names only the id, and verifies after a rotation', async (id) => {
  const { ring, service } = setUp()
  ring.currentId = id
  const stored = await service.encryptPassword('tulip')
  expect(stored).toMatch(new RegExp(`^\\$keyring\\$${id}\\$[A-Za-z0-9+/]{22}\\$[A-Za-z0-9+/]+$`))
  expect(service.needsRehash(stored)).toBe(false)
  ring.currentId = 'd'
  expect(await service.passwordsMatch('tulip', stored)).toBe(true)
  expect(await service.passwordsMatch('rose', stored)).toBe(false)
  expect(service.needsRehash(stored)).toBe(true)
})

test("a hash made without an id's secret does not pass under that id", async () => {
  const { ring, service } = setUp()
  ring.currentId = 'd'
  const forged = (await service.encryptPassword('tulip')).replace('$d$', '$b$')
  expect(await service.passwordsMatch('tulip', forged)).toBe(false)
})

test('a removed id, or no ring at all, is an error of its own', async () => {
  const { ring, service } = setUp()
  const [stored, data] = [await service.encryptPassword('tulip'), ring.encrypt('text')]
  delete ring.hashServices.a
  delete ring.cipherKeys.a
  await expect(service.passwordsMatch('tulip', stored)).rejects.toThrow(UnknownKeyError)
  await expect(service.passwordsMatch('tulip', stored.replace('$a$', '$__proto__$'))).rejects.toThrow(UnknownKeyError)
  await expect(passwordService().passwordsMatch('tulip', stored)).rejects.toThrow(UnknownKeyError)
  expect(() => ring.decrypt(data)).toThrow(UnknownKeyError)
})

test('hashes from before the ring verify, and need a rehash', async () => {
  const { service } = setUp()
  const stored = await passwordService({ parameters: CHEAP }).encryptPassword('tulip')
  expect([await service.passwordsMatch('tulip', stored), service.needsRehash(stored)]).toEqual([true, true])
})

test('a ring that is being left is found through formatClassNames', async () => {
  const { ring, service } = setUp()
  const stored = await service.encryptPassword('tulip')
  const next = passwordService({ hashAlgorithmName: 'SHA-256' })
  next.hashFormatFactory.formatClassNames = { keyring: ring }
  expect([await next.passwordsMatch('tulip', stored), next.needsRehash(stored)]).toEqual([true, true])
})

test('data is read under an older key, and damage is noticed', () => {
  const { ring } = setUp()
  const data = ring.encrypt('text')
  ring.currentId = 'b'
  expect([ring.decrypt(data).toString(), ring.isCurrent(data), ring.isCurrent(ring.encrypt(''))]).toEqual([
    'text',
    false,
    true,
  ])
  expect(() => ring.decrypt(data.replace('$a$', '$b$'))).toThrow(CryptoError)
  expect(() => ring.decrypt('text')).toThrow(CryptoError)
})

test('refuses to label a hash that other settings made, and shows no key', () => {
  const { ring } = setUp()
  expect(() => ring.format(new SimpleHash('MD5', 'x'))).toThrow(/not made with the settings/)
  expect(inspect(ring) + JSON.stringify(ring)).not.toContain(ring.cipherKeys.b)
})
