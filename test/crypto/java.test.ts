import { existsSync } from 'node:fs'
import { delimiter } from 'node:path'
import { fileURLToPath } from 'node:url'
import { AesCipherService } from 'express-shiro/crypto'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { decodeLegacyBase64 } from '../../src/crypto/encoding.js'
import { findProgram, have } from '../support/programs.js'
import { hex, passwordService, run, shiroHash } from './support.js'

const JARS = ['shiro-core', 'slf4j-api', 'slf4j-nop'].map((name) => `/usr/share/java/${name}.jar`)
const PASSWORD = 'clé 密码 🔑'

async function askJava(questions) {
  const peer = fileURLToPath(new URL('./ShiroPeer.java', import.meta.url))
  const input = questions.map((fields) => `${fields.join('\t')}\n`).join('')
  const { stdout, stderr, code } = await run('java', ['-cp', JARS.join(delimiter), peer], { input })
  expect(code, stderr).toBe(0)
  return stdout.split('\n').slice(0, -1)
}

describe.runIf(have('a JDK with libshiro-java', findProgram('javac') && JARS.every(existsSync)))('Java Shiro', () => {
  test('verifies our $shiro1$ hashes', async () => {
    const questions = [['', (await shiroHash(['-p', '-a', 'SHA-256'], { input: PASSWORD })).stdout.trim()]]
    for (const defaultAlgorithmName of ['MD2', 'MD5', 'SHA-1', 'SHA-256', 'SHA-512/256', 'SHA3-384']) {
      for (const pepper of ['', 'pepper']) {
        const service = passwordService({
          defaultAlgorithmName,
          hashIterations: 3000,
          privateSalt: pepper || undefined,
        })
        questions.push([pepper, await service.encryptPassword(PASSWORD)])
      }
    }
    const answers = await askJava(
      questions.flatMap(([pepper, stored]) =>
        [PASSWORD, 'wrong'].map((password) => ['verify', pepper, password, stored]),
      ),
    )
    expect(answers).toEqual(questions.flatMap(() => ['true', 'false']))
  })

  test('writes hashes that we verify', async () => {
    const [plain, peppered] = await askJava(['', 'pepper'].map((pepper) => ['hash', pepper, PASSWORD]))
    expect(plain).toMatch(/^\$shiro1\$SHA-256\$500000\$/)
    expect(await passwordService().passwordsMatch(PASSWORD, plain)).toBe(true)
    expect(await passwordService().passwordsMatch('wrong', plain)).toBe(false)
    expect(await passwordService({ privateSalt: 'pepper' }).passwordsMatch(PASSWORD, peppered)).toBe(true)
  })

  test('exchanges CBC data with us', async () => {
    const aes = Object.assign(new AesCipherService(), { mode: 'CBC' })
    aes.review()
    const key = aes.generateNewKey(256)
    const [theirs, read] = await askJava([
      ['encrypt', 'c0ffee', key.toString('hex')],
      ['decrypt', aes.encrypt(hex('decade'), key).toString('hex'), key.toString('hex')],
    ])
    expect([aes.decrypt(hex(theirs), key).toString('hex'), read]).toEqual(['c0ffee', 'decade'])
  })

  test('reads a careless private salt as we do', async () => {
    const texts = fc.sample(fc.string({ unit: fc.constantFrom(...'ABab09+/=-_ !é') }), { numRuns: 2000, seed: 1 })
    const answers = await askJava(texts.map((text) => ['base64', text]))
    // No hash was ever made with a salt that Shiro could not read.
    const read = texts.map((text, at) => [text, answers[at]]).filter(([, answer]) => answer !== 'throws')
    expect(read.length).toBeGreaterThan(1000)
    expect(read.map(([text]) => [text, decodeLegacyBase64(text).toString('hex')])).toEqual(read)
  })
})
