import { TotpFactor } from 'express-shiro'
import { KeyRing } from 'express-shiro/crypto'
import { describe, expect, test } from 'vitest'
import { load } from '../support/config.ts'

const hashService = (text) => load(`[main]\nit = DefaultHashService\nit.privateSalt = ${text}`).getObject('it')
const ringOf = (key) => Object.assign(new KeyRing(), { currentId: 'a', cipherKeys: { a: key } })
const ringFrom = (text) => load(`[main]\nit = KeyRing\nit.currentId = a\nit.cipherKeys = a:${text}`).getObject('it')
const totpFrom = (text) => load(`[main]\nit = TotpFactor\nit.key = ${text}`).getObject('it').keyRing()

describe.each([16, 24, 32])('%i bytes', (length) => {
  const bytes = Buffer.alloc(length, Buffer.from('0xKey+/z', 'base64'))

  describe.each([bytes.toString('base64'), `0x${bytes.toString('hex')}`])('written as %s', (text) => {
    test("are a TotpFactor's key", () => {
      const stored = Object.assign(new TotpFactor(), { key: bytes }).keyRing().encrypt('secret')
      expect(String(totpFrom(text).decrypt(stored))).toBe('secret')
    })

    test("are a KeyRing's key", () => {
      const stored = ringOf(bytes).encrypt('secret')
      expect([ringOf(text), ringFrom(text)].map((ring) => String(ring.decrypt(stored)))).toEqual(['secret', 'secret'])
    })

    test('are a private salt', () => {
      expect(Buffer.from(hashService(text).privateSalt)).toEqual(bytes)
    })
  })

  test('in hexadecimal with a mistyped digit are refused, and not taken for Base64', () => {
    const text = `0x${bytes.toString('hex').slice(1)}g`
    for (const read of [totpFrom, ringFrom, hashService]) expect(() => read(text)).toThrow('hexadecimal after 0x')
  })
})
