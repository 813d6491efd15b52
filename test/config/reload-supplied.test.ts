import { createHash, createSecretKey } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as main from 'express-shiro'
import * as crypto from 'express-shiro/crypto'
import { SignJWT } from 'jose'
import Libsql from 'libsql'
import { describe, expect, test } from 'vitest'
import { bearer, down, logInBy, newKey, now, SECRET, scriptedProvider, setOut } from '../sso/support.ts'
import { folderWith, outcome } from '../support/config.ts'
import { start } from '../support/web.ts'

// Found only once all else has been put together.
const BROKEN = '/broken = noSuchFilter'
const URLS = '/api/** = authcBearer\n/login/** = authc\n/** = authc'
const KEYS = ['01', '02'].map((byte) => `0x${byte.repeat(16)}`)

/** A site whose `[main]` sets up `it`, the application's own object. */
async function siteWith(it, lines, others = {}) {
  const file = join(folderWith(), 'shiro.ini')
  const write = (text, rule = '') =>
    writeFileSync(file, `[main]\nsecurityManager.publicUrl = https://app.test\n${text}\n[urls]\n${rule}\n${URLS}`)
  write(lines)
  const site = await start(undefined, { file, objects: { it, ...others } })
  await site.guard.ready
  const reload = (text, rule?) => {
    write(text, rule)
    return site.guard.reload()
  }
  return { ...site, it, reload }
}

const statusFor = (site, token) => site.client().status('/api/x', bearer(token))
const ownToken = (key, alg) =>
  new SignJWT({ sub: '7', iat: now(), exp: now() + 600 }).setProtectedHeader({ alg }).sign(key)
const statusesFor = (tokens) => (site) => Promise.all(tokens.map((token) => statusFor(site, token)))
const logins = async ({ guard }) => ({
  ann: await outcome(guard.environment, 'ann', 'pw'),
  bob: await outcome(guard.environment, 'bob', 'pw'),
})
const client = `it.clientId = shop\nit.clientSecret = ${SECRET}`
const providers = () => Promise.all([scriptedProvider(), scriptedProvider()])
const logsInAt = (both) => async (site) => {
  const location = new URL(await setOut(site.client(), '/login/it'))
  const provider = both.find(({ issuer }) => issuer === location.origin)
  const { status } = await logInBy(site.client(), provider, {}, '/login/it')
  return { provider: both.indexOf(provider), clientId: location.searchParams.get('client_id'), status }
}
const lines = (type, from, to, see, always = '') => ({ make: () => new type(), from, to, see, always })

/** `see` must tell `from` and `to` apart. A reloaded object is compared with a new one that has only read that file. */
const CASES = {
  'JwtRealm.secret': async () => {
    const secrets = [SECRET, `another-${SECRET}`]
    const tokens = await Promise.all(secrets.map((secret) => ownToken(createSecretKey(Buffer.from(secret)), 'HS256')))
    const [from, to] = secrets.map((secret) => `it.secret = ${secret}`)
    return lines(main.JwtRealm, from, to, statusesFor(tokens), 'it.ownTokens = true')
  },
  'JwtRealm.publicKey': async () => {
    const keys = [newKey(), newKey()]
    const tokens = await Promise.all(keys.map(({ privateKey }) => ownToken(privateKey, 'ES256')))
    const [from, to] = keys.map(({ jwk }) => `it.publicKey = ${JSON.stringify(jwk)}`)
    return lines(main.JwtRealm, from, to, statusesFor(tokens), 'it.ownTokens = true')
  },
  'JwtRealm.issuer': async () => {
    const both = await providers()
    const [from, to] = both.map(({ issuer }) => `it.issuer = ${issuer}`)
    const tokens = await Promise.all(both.map((provider) => provider.token()))
    return lines(main.JwtRealm, from, to, statusesFor(tokens), 'it.audience = api')
  },
  'JwtRealm.jwksUri': async () => {
    const [one, other] = await providers()
    const tokens = [await one.token(), await one.token({}, other.keys[0])]
    const always = `it.issuer = ${one.issuer}\nit.audience = api`
    return lines(main.JwtRealm, `it.jwksUri = ${other.issuer}/keys`, '', statusesFor(tokens), always)
  },
  'JwtRealm.audience': async () => {
    const provider = await scriptedProvider()
    const see = statusesFor([await provider.token()])
    return lines(main.JwtRealm, 'it.audience = api', 'it.audience = other', see, `it.issuer = ${provider.issuer}`)
  },
  'a JwtRealm that gains a rival': async () => {
    const [one, other] = await providers()
    const to = `rival = JwtRealm\nrival.issuer = ${other.issuer}\nrival.audience = api`
    const token = new main.BearerToken(await other.token())
    return lines(main.JwtRealm, '', to, ({ it }) => it.supports(token), `it.issuer = ${one.issuer}\nit.audience = api`)
  },
  'IntrospectionRealm.introspectionEndpoint': async () => {
    const [one, other] = await providers()
    other.introspected.token = { active: true, aud: 'api', sub: '7' }
    const from = `it.introspectionEndpoint = ${other.issuer}/introspection`
    const always = `${client}\nit.issuer = ${one.issuer}\nit.audience = api`
    return lines(main.IntrospectionRealm, from, '', statusesFor(['token']), always)
  },
  'OidcRealm.issuer': async () => {
    const both = await providers()
    const [from, to] = both.map(({ issuer }) => `it.issuer = ${issuer}`)
    return lines(main.OidcRealm, from, to, logsInAt(both), client)
  },
  'OidcRealm.clientId': async () => {
    const provider = await scriptedProvider()
    const always = `it.issuer = ${provider.issuer}\nit.clientSecret = ${SECRET}`
    return lines(main.OidcRealm, 'it.clientId = shop', 'it.clientId = other', logsInAt([provider]), always)
  },
  "OAuth2Realm's endpoints": async () => {
    const both = await providers()
    const [from, to] = both.map(({ issuer }) =>
      ['authorization', 'token', 'userInfo']
        .map((name) => `it.${name}Endpoint = ${issuer}/${name.toLowerCase()}`)
        .join('\n'),
    )
    return lines(main.OAuth2Realm, from, to, logsInAt(both), client)
  },
  userDefinitions: () =>
    lines(main.TextConfigurationRealm, 'it.userDefinitions = ann = pw', 'it.userDefinitions = bob = pw', logins),
  'a removed userDefinitions': () =>
    lines(main.TextConfigurationRealm, 'it.userDefinitions = ann = pw', '', logins, 'it.userDefinitions = bob = pw'),
  'a removed roleDefinitions': () => {
    const see = ({ it }) => it.getAuthorizationInfo({ primary: 'ann' }).permissions
    return lines(main.TextConfigurationRealm, 'it.roleDefinitions = r = *', '', see, 'it.userDefinitions = ann = pw, r')
  },
  "a realm's name": () => lines(main.TextConfigurationRealm, 'it.name = staff', '', ({ it }) => it.name),
  'JdbcRealm.saltIsBase64Encoded': () => ({
    ...lines(main.JdbcRealm, 'it.saltIsBase64Encoded = true', '', ({ it }) => it.saltEncoding),
    make: () => Object.assign(new main.JdbcRealm(), { saltEncoding: 'hex' }),
    always: 'it.dataSource = $db',
  }),
  'JdbcRealm.givesStoredName': () => {
    const to = 'it.accountQuery = select name as principal from users where name = ?'
    const see = ({ it }) => it.givesStoredName
    return lines(main.JdbcRealm, 'it.givesStoredName = false', to, see, 'it.dataSource = $db')
  },
  "a directory's environment": () => {
    const [from, to] = [1, 2].map((n) => `it.contextFactory.environment[com.sun.jndi.ldap.read.timeout] = ${n}000`)
    const always = 'it.url = ldaps://localhost\nit.contextFactory.environment = java.naming.ldap.version:3'
    return lines(main.DefaultLdapRealm, from, to, ({ it }) => [...it.contextFactory.environment], always)
  },
  'MemoryConstrainedCacheManager.maxEntries': () =>
    lines(main.MemoryConstrainedCacheManager, 'it.maxEntries = 1', 'it.maxEntriesByCache[own] = 2', ({ it }) => {
      const cache = it.getCache('own')
      for (const key of 'abc') cache.set(key, key)
      return [...'abc'].filter((key) => cache.get(key))
    }),
  'KeyRing.cipherKeys': () => {
    const [from, to] = ['b', 'c'].map((id) => `it.cipherKeys[${id}] = ${KEYS[1]}`)
    const always = `it.currentId = a\nit.cipherKeys = a:${KEYS[0]}`
    return lines(crypto.KeyRing, from, to, ({ it }) => ({ ...it.cipherKeys }), always)
  },
  'DefaultHashService.hashAlgorithmName': () => {
    const see = ({ it }) => ({ iterations: it.hashIterations, salted: it.generatePublicSalt })
    const from = 'it.defaultAlgorithmName = SHA-256\nit.hashIterations = 7\nit.generatePublicSalt = true'
    return lines(crypto.DefaultHashService, from, 'it.hashAlgorithmName = SHA-256', see)
  },
  'a removed algorithm of a DefaultHashService': () =>
    lines(crypto.DefaultHashService, 'it.hashAlgorithmName = MD5', '', ({ it }) => it.hashIterations),
  'DefaultPasswordService.hashFormat': () => {
    const see = async ({ it }) => (await it.encryptPassword('pw')).startsWith('$shiro1$')
    const always = 'it.hashService.hashAlgorithmName = SHA-256\nit.hashService.hashIterations = 1'
    return lines(crypto.DefaultPasswordService, 'hex = HexFormat\nit.hashFormat = $hex', '', see, always)
  },
  'HashedCredentialsMatcher.hashAlgorithmName': () => {
    const credentials = createHash('md5').update('pw').digest('hex')
    const see = ({ it }) =>
      it.doCredentialsMatch(new main.UsernamePasswordToken('ann', 'pw'), { credentials }).catch(({ name }) => name)
    return lines(main.HashedCredentialsMatcher, 'it.hashAlgorithmName = MD5', '', see)
  },
  "Pbkdf2CredentialsMatcher's settings": () => {
    const from = 'it.hashAlgorithmName = SHA-256\nit.hashIterations = 9'
    return lines(main.Pbkdf2CredentialsMatcher, from, '', ({ it }) => it.review())
  },
  'a PasswordPolicy that is reached through the SecurityManager': () => {
    const see = ({ it }) => it.check('ten-letter').catch(({ message }) => message)
    const from = 'securityManager.passwordPolicy.minLength = 12'
    return lines(main.PasswordPolicy, from, '', see, 'securityManager.passwordPolicy = $it')
  },
  'PasswordPolicy.commonPasswords': () => {
    const see = ({ it }) => it.check('ten-letter').catch(({ message }) => message)
    const list = join(folderWith({ list: 'ten-letter\nanother-one' }), 'list')
    return lines(main.PasswordPolicy, `it.commonPasswords = \${file:${list}}`, '', see)
  },
  'IpFilter.authorizedIps': () => lines(main.IpFilter, 'it.authorizedIps = 10.0.0.1', '', ({ it }) => it.authorizedIps),
  'TotpFactor.key': () => {
    const [from, to] = KEYS.map((key) => `it.key = ${key}`)
    return lines(main.TotpFactor, from, to, ({ it }) => it.keyRing().cipherKeys)
  },
}

describe.each(Object.entries(CASES))('%s', (_, describeCase) => {
  test.each([
    { direction: 'there', order: ['from', 'to'] },
    { direction: 'back', order: ['to', 'from'] },
  ])('follows a reload $direction, and no rejected one', async ({ order }) => {
    const { make, see, always, ...files } = await describeCase()
    const [before, after] = order.map((name) => `${always}\n${files[name]}`)
    const others = { db: new Libsql(':memory:') }
    const [site, fresh] = [await siteWith(make(), before, others), await siteWith(make(), after, others)]
    const [old, wanted] = [await see(site), await see(fresh)]
    expect(old).not.toEqual(wanted)

    await expect(site.reload(after, BROKEN)).rejects.toThrow('noSuchFilter')
    expect(await see(site)).toEqual(old)
    await site.reload(after)
    expect(await see(site)).toEqual(wanted)
    await site.reload(before)
    expect(await see(site)).toEqual(old)
  })
})

test("a provider's keys outlive a reload that does not concern them, and one that is rejected", async () => {
  const provider = await scriptedProvider()
  const text = `it.issuer = ${provider.issuer}\nit.audience = api`
  const site = await siteWith(new main.JwtRealm(), text)
  expect(await statusFor(site, await provider.token())).toBe(200)
  provider.faults['*'] = down
  await expect(site.reload(`${text}\nit.jwksUri = ${provider.issuer}/other`, BROKEN)).rejects.toThrow('noSuchFilter')
  await site.reload(`${text}\nit.rolesClaim = roles`)
  expect(await statusFor(site, await provider.token({ sub: '8' }))).toBe(200)
})

test("users that the application's code gave a realm stay, and one that the file had replaced comes back", async () => {
  const realm = Object.assign(new main.TextConfigurationRealm(), { userDefinitions: 'ann = pw' })
  const site = await siteWith(realm, 'it.userDefinitions = ann = other')
  realm.userDefinitions = 'bob = pw'
  await site.reload('')
  expect(await logins(site)).toEqual({ ann: 'ok', bob: 'ok' })
})

test('definitions that are refused halfway add nobody', async () => {
  const site = await siteWith(new main.TextConfigurationRealm(), 'it.userDefinitions = ann = pw')
  const users = join(folderWith({ users: 'bob = pw\n/cy = pw' }), 'users')
  await expect(site.reload(`it.userDefinitions = \${file:${users}}`)).rejects.toThrow('cannot start with')
  expect(await logins(site)).toMatchObject({ ann: 'ok', bob: expect.stringContaining('Error') })
})
