import { ConfigurationError, loadEnvironment, UsernamePasswordToken } from 'express-shiro'
import { SimpleHash } from 'express-shiro/crypto'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { recorded } from '../support/conformance.js'
import { hex } from './support.js'

const load = (ini, options) => loadEnvironment({ ini, logger: { warn() {}, error() {} }, ...options })
const main = (lines, options) => load(['[main]', ...lines].join('\n'), options)

test.each(recorded('matchers').cases)('$id', async ({ main: ini, stored, saltHex, username, password, ...shiro }) => {
  const { error, errorAt, matches } = shiro.ours ?? shiro
  if (error && errorAt !== 'match') return expect(() => load(ini)).toThrow(ConfigurationError)
  const info = { principal: username, credentials: stored, credentialsSalt: saltHex === null ? null : hex(saltHex) }
  const answer = load(ini).getObject('matcher').doCredentialsMatch(new UsernamePasswordToken(username, password), info)
  if (error) await expect(answer).rejects.toThrow(ConfigurationError)
  else expect(await answer).toBe(matches)
})

describe('in [main]', () => {
  const service = 'it = DefaultPasswordService'
  const ring = ['h = DefaultHashService', 'it = KeyRing']

  test.each([
    [['it = AllowAllCredentialsMatcher'], 'allow-all-credentials'],
    [['it = HashedCredentialsMatcher'], 'no-hash-algorithm'],
    [[service, 'it.hashService.hashAlgorithmName = MD5'], 'weak-hash'],
    [[service, 'it.hashService.hashIterations = 500000'], 'unused-hash-setting'],
    [[service, 'f = Shiro1CryptFormat', 'it.hashFormat = $f'], 'hash-format-mismatch'],
    [['it = PasswordMatcher', 'it.passwordService.hashService.parameters[Argon2.memoryKib] = 64'], 'weak-hash'],
    [['it = org.apache.shiro.crypto.AesCipherService', 'it.mode = cbc'], 'unauthenticated-cipher'],
  ])('%j warns of %s', (lines, code) => {
    expect(main(lines).warnings).toContainEqual({ code, message: expect.any(String), line: expect.any(Number) })
  })

  test.each([
    [['it = HashedCredentialsMatcher', 'it.hashAlgorithmName = SHA-257'], /line 3: .*no digest is named/],
    [['it = Md2CredentialsMatcher', 'it.hashIterations = 2000000'], /past the limit/],
    [['it = DefaultHashService', 'it.parameters = BCrypt.cost:ten'], /line 3: .*whole number/],
    [['it = DefaultHashService', 'it.parameters[SimpleHash.secretSalt] = hunter2!'], /must be Base64/],
    [['it = DefaultHashFormatFactory', 'it.formatClassNames = old:com.acme.Gone'], /no hash format for "old"/],
    [ring, /no hashServices or cipherKeys/],
    [[...ring, 'it.hashServices = a:$h'], /currentId/],
    [[...ring, 'it.hashServices = a:$h', 'it.currentId = b'], /no hash service with the id "b"/],
    [[...ring, 'it.hashServices = a:h', 'it.currentId = a'], /must be a DefaultHashService/],
    [[...ring, 'it.cipherKeys = a:hunter2', 'it.currentId = a'], /must be Base64/],
  ])('%j does not load', (lines, reason) => {
    expect(() => main(lines)).toThrow(ConfigurationError)
    expect(() => main(lines)).toThrow(reason)
    expect(() => main(lines)).not.toThrow(/hunter2/)
  })

  test('a warning that the loader gave is not given again', async () => {
    const emitWarning = vi.spyOn(process, 'emitWarning')
    onTestFinished(() => emitWarning.mockRestore())
    await main([service, 'it.hashService.parameters = Argon2.memoryKib:64']).getObject('it').encryptPassword('x')
    expect(emitWarning).not.toHaveBeenCalled()
  })

  test('a key ring rotates a private salt and a cipher key', async () => {
    const env = { OLD: 'b2xkIQ==', NEW: 'bmV3IQ==', KEY: Buffer.alloc(16, 1).toString('base64') }
    const under = (id) =>
      main(
        [
          'old = DefaultHashService',
          'old.privateSalt = ${OLD}',
          'new = DefaultHashService',
          'new.privateSalt = ${NEW}',
          'ring = KeyRing',
          'ring.hashServices = 1:$old',
          'ring.hashServices[2] = $new',
          `ring.cipherKeys = 1:\${KEY}, 2:0x${'ab'.repeat(32)}`,
          `ring.currentId = ${id}`,
          service,
          'it.hashFormat = $ring',
        ],
        { env },
      )
    const [before, after] = [under(1), under(2)]
    const stored = await before.getObject('it').encryptPassword('tulip')
    expect(stored).toMatch(/^\$keyring\$1\$/)
    expect(await after.getObject('it').passwordsMatch('tulip', stored)).toBe(true)
    expect(after.getObject('it').needsRehash(stored)).toBe(true)
    expect(String(after.getObject('ring').decrypt(before.getObject('ring').encrypt('text')))).toBe('text')
  })

  test("the default format factory searches the application's classes", async () => {
    class OldFormat {
      format(hash) {
        return `$old$${hash}`
      }

      parse(text) {
        return SimpleHash.fromHexString('MD5', text.slice('$old$'.length))
      }
    }
    const classes = { 'com.acme.OldFormat': OldFormat }
    const lines = ['it = PasswordMatcher', 'it.passwordService.hashFormatFactory.searchPackages = com.acme']
    const { passwordService } = main(lines, { classes }).getObject('it')
    expect(await passwordService.passwordsMatch('tulip', `$old$${new SimpleHash('MD5', 'tulip')}`)).toBe(true)
  })
})
