import { createHash, randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { Readable } from 'node:stream'
import { pathToFileURL } from 'node:url'
import {
  CryptoError,
  Md2Hash,
  Md5Hash,
  SecureRandomNumberGenerator,
  Sha1Hash,
  Sha256Hash,
  Sha384Hash,
  Sha512Hash,
  SimpleHash,
  UnknownAlgorithmError,
} from 'express-shiro/crypto'
import { describe, expect, test } from 'vitest'
import { recorded } from '../support/conformance.js'
import { built, hex, run } from './support.js'

test.each(recorded('digests').cases)('$id', async ({ algorithm, sourceUtf8, saltHex, iterations, ...expected }) => {
  const args = [algorithm, sourceUtf8, saltHex === null ? undefined : hex(saltHex), iterations]
  if (expected.error) {
    expect(() => new SimpleHash(...args)).toThrow(UnknownAlgorithmError)
    await expect(SimpleHash.compute(...args)).rejects.toThrow(UnknownAlgorithmError)
  } else {
    expect(new SimpleHash(...args).toHex()).toBe(expected.hex)
    expect((await SimpleHash.compute(...args)).toHex()).toBe(expected.hex)
  }
})

describe('SimpleHash', () => {
  test('takes a number in place of the salt as the iterations', () => {
    const hash = new SimpleHash('SHA-256', 'text', 2)
    const once = createHash('sha256').update('text').digest()
    expect(hash.bytes).toEqual(createHash('sha256').update(once).digest())
    expect([hash.iterations, hash.salt.length, String(hash)]).toEqual([2, 0, hash.toHex()])
  })

  test('is rebuilt from bytes, hex or Base64, and still checks a password', async () => {
    const hash = new SimpleHash('SHA-1', 'tulip', 'grain', 3)
    for (const copy of [
      SimpleHash.fromBytes('SHA-1', hash.bytes, 'grain', 3),
      SimpleHash.fromHexString('SHA-1', hash.toHex().toUpperCase(), 'grain', 3),
      SimpleHash.fromBase64String('SHA-1', hash.toBase64(), 'grain', 3),
    ]) {
      expect(copy.equals(hash)).toBe(true)
      expect([await copy.matchesPassword('tulip'), await copy.matchesPassword('rose')]).toEqual([true, false])
    }
  })

  test('hashes bytes that were once wrapped as a digest', () => {
    const bytes = randomBytes(16)
    SimpleHash.fromBytes('MD5', bytes)
    expect(new SimpleHash('MD5', bytes).bytes).toEqual(createHash('md5').update(bytes).digest())
  })

  test('refuses what it cannot use', async () => {
    expect(() => SimpleHash.fromHexString('MD5', 'abcd')).toThrow(/must be 16 bytes, not 2/)
    expect(() => SimpleHash.fromHexString('MD5', 'xy'.repeat(16))).toThrow(/not hexadecimal/)
    expect(() => new SimpleHash('MD5', 'x', 1.5)).toThrow(CryptoError)
    expect(() => new SimpleHash('MD5', 'x', 1, 2)).toThrow(TypeError)
    expect(() => new SimpleHash('MD5', 'x', 10_000_001)).toThrow(/past the limit/)
    expect(() => new SimpleHash('MD2', 'x', 1_000_001)).toThrow(/past the limit/)
    expect(() => new SimpleHash('MD5', Readable.from(['x']))).toThrow(/use compute/)
    await expect(SimpleHash.compute('MD5', null)).rejects.toThrow(/must be a string, bytes, a stream/)
    await expect(SimpleHash.compute('MD5', Readable.from([1]))).rejects.toThrow(/strings or bytes/)
  })

  test.each(['MD2', 'SHA-512'])('%s reads a stream, a file URL and a large buffer', async (name) => {
    const bytes = randomBytes(200_001)
    const expected = new SimpleHash(name, bytes, 'salt', 2).toHex()
    const chunks = [bytes.subarray(0, 7), bytes.subarray(7)]
    expect(String(await SimpleHash.compute(name, Readable.from(chunks), 'salt', 2))).toBe(expected)
    expect(String(await SimpleHash.compute(name, bytes, 'salt', 2))).toBe(expected)
    const file = new URL(import.meta.url)
    expect(await SimpleHash.compute(name, file)).toEqual(new SimpleHash(name, readFileSync(file)))
  })
})

test.each([
  ['MD2', Md2Hash],
  ['MD5', Md5Hash],
  ['SHA-1', Sha1Hash],
  ['SHA-256', Sha256Hash],
  ['SHA-384', Sha384Hash],
  ['SHA-512', Sha512Hash],
])('%s has a class of its own', async (algorithmName, Named) => {
  const expected = new SimpleHash(algorithmName, 'text', 'salt', 2)
  for (const hash of [
    new Named('text', 'salt', 2),
    await Named.compute('text', 'salt', 2),
    Named.fromBytes(expected.bytes, 'salt', 2),
    Named.fromHexString(expected.toHex(), 'salt', 2),
    Named.fromBase64String(expected.toBase64(), 'salt', 2),
  ]) {
    expect(hash).toBeInstanceOf(Named)
    expect(hash).toBeInstanceOf(SimpleHash)
    expect({ ...hash }).toEqual({ ...expected })
  }
})

describe('the worker', () => {
  test('leaves the event loop free', async () => {
    let turns = 0
    const timer = setInterval(() => turns++, 1)
    await SimpleHash.compute('SHA-256', 'x', 500_000)
    clearInterval(timer)
    expect(turns).toBeGreaterThan(0)
  })

  test('gives each of many callers its own answer', async () => {
    const sources = Array.from({ length: 20 }, (_, at) => `source ${at}`)
    const hashes = await Promise.all(sources.map((source) => SimpleHash.compute('MD5', source, 3000)))
    expect(hashes.map(String)).toEqual(sources.map((source) => String(new SimpleHash('MD5', source, 3000))))
  })

  test('runs from the built package, holds the process while it works, and then lets it exit', async () => {
    const program = `
      import { SimpleHash } from '${pathToFileURL(built('crypto/index.js'))}'
      for (const name of ['SHA-256', 'MD2']) console.log(String(await SimpleHash.compute(name, 'x', 5000)))`
    const expected = ['SHA-256', 'MD2'].map((name) => `${new SimpleHash(name, 'x', 5000)}\n`).join('')
    expect(await run(process.execPath, ['--input-type=module', '-e', program])).toEqual({
      stdout: expected,
      stderr: '',
      code: 0,
    })
  })
})

test('SecureRandomNumberGenerator gives 16 bytes unless told otherwise', () => {
  const generator = new SecureRandomNumberGenerator()
  expect([generator.nextBytes().length, generator.nextBytes(3).length]).toEqual([16, 3])
  expect(generator.nextBytes()).not.toEqual(generator.nextBytes())
  expect(() => generator.nextBytes(0)).toThrow(RangeError)
})
