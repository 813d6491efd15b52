import { AesCipherService, CryptoError } from 'express-shiro/crypto'
import { afterEach, expect, test, vi } from 'vitest'
import { recorded } from '../support/conformance.js'
import { hex } from './support.js'

afterEach(() => vi.restoreAllMocks())

test.each(recorded('ciphers').cases)('$id', ({ mode, keyHex, ciphertextHex, plaintextHex, error }) => {
  const decrypt = () => Object.assign(new AesCipherService(), { mode }).decrypt(hex(ciphertextHex), hex(keyHex))
  if (error) expect(decrypt).toThrow(CryptoError)
  else expect(decrypt()).toEqual(hex(plaintextHex))
})

test.each([128, 192, 256])('GCM with %i bits has a fresh IV, and notices a change to any byte', (bits) => {
  const aes = new AesCipherService()
  const key = aes.generateNewKey(bits)
  const data = aes.encrypt('text', key)
  expect([key.length * 8, data.length, aes.decrypt(data, key).toString()]).toEqual([bits, 16 + 4 + 16, 'text'])
  expect(aes.encrypt('text', key)).not.toEqual(data)
  for (const at of data.keys()) expect(() => aes.decrypt(data.with(at, data[at] ^ 1), key)).toThrow(CryptoError)
})

test('writing CBC warns once', () => {
  const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const aes = Object.assign(new AesCipherService(), { mode: 'CBC' })
  const key = aes.generateNewKey()
  for (const text of ['', 'text']) expect(aes.decrypt(aes.encrypt(text, key), key).toString()).toBe(text)
  expect(emitWarning.mock.calls).toEqual([
    [expect.any(String), expect.objectContaining({ code: 'unauthenticated-cipher' })],
  ])
})

test('refuses another mode, a key of another size, and text as a key', () => {
  const aes = new AesCipherService()
  expect(() => Object.assign(aes, { mode: 'ECB' })).toThrow(CryptoError)
  expect(() => aes.generateNewKey(32)).toThrow(/128, 192 or 256 bits/)
  expect(() => aes.encrypt('x', Buffer.alloc(15))).toThrow(CryptoError)
  expect(() => aes.encrypt('x', 'sixteen letters!')).toThrow(/must be bytes/)
})
