import { readFileSync } from 'node:fs'
import { AesCipherService, DefaultHashFormatFactory, KeyRing } from 'express-shiro/crypto'
import { expect, test } from 'vitest'
import { hashService, passwordService } from '../crypto/support.js'

// Users have such values in their databases. Add samples; never change or remove one.
const samples = JSON.parse(readFileSync(new URL('./passwords.json', import.meta.url), 'utf8'))
const { password, plaintext, key } = samples

test.each(samples.hashes)('$stored still verifies', async ({ settings, format, stored }) => {
  const service = passwordService(
    settings,
    format ? { hashFormat: new DefaultHashFormatFactory().getInstance(format) } : {},
  )
  expect(await service.passwordsMatch(password, stored)).toBe(true)
  expect(await service.passwordsMatch('wrong', stored)).toBe(false)
})

// A key ring's hashes do not record their settings, so these also hold the hash service to its defaults.
test.each(samples.keyRingHashes)('$stored still verifies under $settings', async ({ settings, stored }) => {
  const hashFormat = Object.assign(new KeyRing(), { hashServices: { k1: hashService(settings) }, currentId: 'k1' })
  expect(await passwordService({}, { hashFormat }).passwordsMatch(password, stored)).toBe(true)
})

test.each(samples.ciphertexts)('$mode data still decrypts', ({ mode, base64 }) => {
  const aes = Object.assign(new AesCipherService(), { mode })
  expect(aes.decrypt(Buffer.from(base64, 'base64'), Buffer.from(key, 'base64')).toString()).toBe(plaintext)
})

test.each(samples.keyRingData)('%s still decrypts', (stored) => {
  expect(
    Object.assign(new KeyRing(), { cipherKeys: { k1: key } })
      .decrypt(stored)
      .toString(),
  ).toBe(plaintext)
})
