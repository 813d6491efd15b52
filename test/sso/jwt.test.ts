import { generateKeyPairSync } from 'node:crypto'
import { BearerToken, JwtRealm, LockedAccountError, requiresScopes } from 'express-shiro'
import { UnsecuredJWT } from 'jose'
import jsonwebtoken from 'jsonwebtoken'
import { describe, expect, test } from 'vitest'
import { KnownTokens } from '../../src/plugins/providers/tokens/known-tokens.ts'
import { failureOf } from '../support/config.ts'
import { PlainStore } from '../support/stores.ts'
import { bearer, down, jwtLines, newKey, now, SECRET, scriptedProvider, signed, site, skip } from './support.ts'

async function api(more = '', options = undefined) {
  const provider = await scriptedProvider()
  const started = await site(`${jwtLines(provider)}\n${more}`, options)
  const get = async (token, path = '/api/me') => started.client().get(path, bearer(await token))
  return { ...started, provider, get, status: async (token, path) => (await get(token, path)).status }
}

describe('a JWT', () => {
  test('logs in for one request, with grants of its own', async () => {
    const { provider, get, client } = await api('api.rolesClaim = roles\napi.permissionsClaim = can', {
      sections: '[roles]\nclerk = order:*',
    })
    const path = '/api/me?role=clerk&permission=order:read&permission=doc:read&permission=doc:delete:7'
    const exp = now() + 600
    const rich = await get(provider.token({ roles: ['clerk'], can: ['doc:read', ':', 5], scope: 'doc', exp }), path)
    expect(rich).toMatchObject({ cookies: [], json: { principal: 'api:7', roles: ['clerk'] } })
    expect([rich.json.permissions, rich.json.login.expiresAt]).toEqual([['order:read', 'doc:read'], exp * 1000])
    expect((await get(provider.token(), path)).json).toMatchObject({ principal: 'api:7', roles: [], permissions: [] })
    expect(await client().status('/api/me')).toBe(401)
  })

  test('is judged beside a logged-in cookie', async () => {
    const { provider, client } = await api('', { sections: '[users]\nann = pw' })
    const ann = client()
    await ann.login('ann', 'pw')
    expect(await ann.status('/api/me', bearer('wrong'))).toBe(401)
    expect((await ann.get('/api/me', bearer(await provider.token()))).json.principal).toBe('api:7')
    expect([await ann.who(), await ann.status('/api/read')]).toEqual(['ann', 403])
  })

  test('is refused with invalid_token, and the log names the check but not the token', async () => {
    const { provider, get, log } = await api()
    const good = { iss: provider.issuer, aud: 'api', sub: '7', iat: now(), exp: now() + 60 }
    const pem = provider.keys[0].publicKey.export({ type: 'spki', format: 'pem' })
    const stranger = newKey()
    const cases = [
      [provider.token({ exp: now() - 31 }), /expired/],
      [provider.token({ exp: undefined }), /"exp"\) is missing/],
      [provider.token({ iat: undefined }), /"iat"\) is missing/],
      [provider.token({ iat: now() + 120 }), /"iat"\) is in the future/],
      [provider.token({ nbf: now() + 120 }), /"nbf"\) is in the future/],
      [provider.token({ sub: 7 }), /"sub"\) is not text/],
      [provider.token({ sub: undefined, client_id: 'shop' }), /"sub"\) is missing/],
      [provider.token({ sub: 'client:shop' }), /kept for clients/],
      [provider.token({ sub: 'x'.repeat(513) }), /longer than 512/],
      [provider.token({ aud: 'shop' }), /audience .* is wrong/],
      [provider.token({ aud: undefined }), /audience .* is missing/],
      [provider.token({ iss: `${provider.issuer}/other` }), /issuer .* is wrong/],
      [provider.token({ at_hash: 'x' }), /no access token/],
      [provider.token({ cnf: { jkt: 'x' } }), /bound to a key/],
      [provider.token({}, undefined, { typ: 'logout+jwt' }), /type .* is wrong/],
      [provider.token({}, { ...stranger, kid: provider.keys[0].kid }), /signature is wrong/],
      [provider.token({}, stranger, { jwk: stranger.jwk, jku: `${provider.issuer}/theirs` }), /"kid"/],
      [new UnsecuredJWT(good).encode(), /algorithm/],
      [signed(good, { privateKey: Buffer.from(pem) }, { alg: 'HS256' }), /algorithm/],
      ['opaque', /not a signed JWT/],
    ]
    for (const [making, reason] of cases) {
      const token = await making
      log.length = 0
      const { status, headers, text } = await get(token)
      expect([status, headers['www-authenticate']], String(reason)).toEqual([
        401,
        expect.stringMatching(/invalid_token/),
      ])
      expect([log.join(), text]).toEqual([expect.stringMatching(reason), expect.not.stringMatching(reason)])
      expect(log.join()).not.toContain(token === 'opaque' ? '"opaque' : token.split('.')[1])
      if (/algorithm/.test(reason.source)) skip(11_000)
    }
    expect(provider.count('/theirs')).toBe(0)
    expect((await get(provider.token({ iss: `${provider.issuer}/` }))).status).toBe(401)
  })

  test('that is too long is refused before anything is fetched', async () => {
    const { provider, securityManager, log } = await api()
    const token = new BearerToken(await provider.token({ pad: 'x'.repeat(16_384) }))
    await expect(securityManager.createSubject().login(token)).rejects.toMatchObject({ status: 401 })
    expect([provider.requests, log.join()]).toEqual([[], expect.stringContaining('longer than 16384')])
  })

  test('has 30 seconds of tolerance, and is not remembered past them', async () => {
    const { provider, status } = await api()
    const token = await provider.token({ exp: now() + 5, iat: now() + 20, nbf: now() + 20 })
    expect(await status(token)).toBe(200)
    skip(20_000)
    expect(await status(token)).toBe(200)
    skip(16_000)
    expect(await status(token)).toBe(401)
  })

  test('must have the required claims, type and algorithm', async () => {
    const required = 'api.requiredClaims = groups:staff, verified:true, https://x.test/a:b:c'
    const { provider, status } = await api(`${required}\napi.tokenType = at+jwt\napi.algorithms = ES256`)
    const good = { groups: ['x', 'staff'], verified: true, 'https://x.test/a': 'b:c' }
    const send = (claims, typ = 'at+jwt') => status(provider.token({ ...good, ...claims }, undefined, { typ }))
    expect(await send({})).toBe(200)
    for (const claims of [
      { groups: 'not staff' },
      { groups: undefined },
      { verified: false },
      { 'https://x.test/a': 'b' },
    ])
      expect(await send(claims)).toBe(401)
    expect(await send({}, 'JWT')).toBe(401)
    const other = await api('api.algorithms = RS256')
    expect(await other.status(other.provider.token())).toBe(401)
  })

  test('keeps amr and auth_time, and is never as young as its iat', async () => {
    const { provider, get } = await api()
    const factorsOf = async (claims) => (await get(provider.token(claims))).json.login.factors
    expect(await factorsOf({})).toEqual([{ kind: 'provider', at: 0 }])
    expect(await factorsOf({ amr: ['pwd', 'mfa', 'pwd'], auth_time: 1000 })).toEqual([
      { kind: 'mfa', at: 1_000_000 },
      { kind: 'pwd', at: 1_000_000 },
    ])
  })

  test('is ended by revoke and revokeAll, in every process, and a later one is not', async () => {
    const session = { store: new PlainStore(), secret: SECRET }
    const { provider, status } = await api('', { session })
    const other = await site(jwtLines(provider), { session })
    const [seven, eight] = [await provider.token(), await provider.token({ sub: '8' })]
    expect(await status(seven)).toBe(200)
    await other.securityManager.revoke('api:7')
    expect([await status(seven), await status(eight), await status(provider.token())]).toEqual([401, 200, 200])
    await other.securityManager.revokeAll()
    expect([await status(eight), await status(provider.token({ sub: '8' }))]).toEqual([401, 200])
  })

  test('is answered at once when it comes again, with the same frozen answer', async () => {
    const { provider, securityManager } = await api()
    const [realm] = securityManager.realms
    const token = await provider.token()
    const first = await realm.getAuthenticationInfo(new BearerToken(token))
    expect(realm.getAuthenticationInfo(new BearerToken(token))).toBe(first)
    expect([Object.isFrozen(first), Object.isFrozen(first.loginDetails)]).toEqual([true, true])
  })

  test('is remembered in bounded memory', async () => {
    const known = new KnownTokens()
    const check = async () => ({ answer: { principal: 'x' }, until: Date.now() + 60_000 })
    for (let at = 0; at < 10_000; at++) await known.answer(`token ${at}`, check)
    expect([known.answer('token 9999', check), known.answer('token 0', check)]).toEqual([
      { principal: 'x' },
      expect.any(Promise),
    ])
  })

  test('goes to the realm of its issuer and audience, whatever is wrong with the others', async () => {
    const second = await scriptedProvider()
    second.faults['*'] = down
    const keys = { name: 'keys', supports: (token) => token instanceof BearerToken }
    keys.getAuthenticationInfo = ({ token }) =>
      token === 'key' ? { principal: 'robot', verified: true, loginDetails: { stateless: true } } : undefined
    const { provider, get, status, log } = await api(jwtLines(second, 'partner'), { objects: { keys } })
    log.length = 0
    expect([(await get(provider.token())).json.principal, (await get('key')).json.principal]).toEqual([
      'api:7',
      'robot',
    ])
    expect([log, second.requests]).toEqual([[], []])
    expect(await status(provider.token({ exp: 1 }))).toBe(401)
    expect(await status(second.token())).toBe(503)
    second.faults = {}
    skip(1100)
    expect([(await get(second.token())).json.principal, await status(second.token({}, provider.keys[0]))]).toEqual([
      'partner:7',
      401,
    ])
  })

  test('stays stateless, dated and scoped whatever accountFor gives', async () => {
    class Linking extends JwtRealm {
      accountFor({ sub }) {
        if (sub === 'barred') throw new LockedAccountError()
        if (sub === 'broken') throw new Error('no database')
        return sub === 'nobody' ? undefined : { principal: sub, realm: 'iniRealm', loginDetails: { stateless: false } }
      }
    }
    const options = { classes: { JwtRealm: Linking }, sections: '[users]\nann = pw, admin\nbob = !' }
    const { provider, get, status, securityManager } = await api('', options)
    const ann = await provider.token({ sub: 'ann', scope: 'orders:read' })
    expect(await get(ann, '/api/me?role=admin')).toMatchObject({ cookies: [], json: { roles: ['admin'] } })
    expect(await status(ann, '/api/read')).toBe(200)
    const statuses = ['bob', 'zed', 'barred', 'nobody', 'broken'].map((sub) => status(provider.token({ sub })))
    expect(await Promise.all(statuses)).toEqual([401, 401, 401, 401, 503])
    await securityManager.revoke('ann')
    expect(await status(ann)).toBe(401)
  })
})

describe("a provider's keys", () => {
  test('are fetched once for a flood of unknown ids, and a new one counts within 30 seconds', async () => {
    const { provider, status } = await api()
    const old = await provider.token()
    const flood = async () =>
      new Set(await Promise.all(Array.from({ length: 20 }, () => status(provider.token({}, newKey())))))
    expect([await status(old), await flood(), provider.count('/keys')]).toEqual([200, new Set([401]), 1])
    skip(11_000)
    expect([await flood(), provider.count('/keys')]).toEqual([new Set([401]), 2])
    for (const key of [newKey(), newKey('same'), newKey('same')]) {
      provider.keys = [key]
      skip(11_000)
      expect(await status(provider.token())).toBe(200)
    }
    expect(await status(old)).toBe(401)
  })

  test('outlast an outage for six hours, with few retries, and then it is 503', async () => {
    const { provider, status } = await api()
    expect(await status(provider.token())).toBe(200)
    provider.faults['*'] = down
    provider.requests.length = 0
    skip(11 * 60_000)
    for (const sub of 'abcdef') expect(await status(provider.token({ sub }))).toBe(200)
    expect(await status(provider.token({}, newKey()))).toBe(503)
    expect(await status(provider.token({}, newKey(provider.keys[0].kid)))).toBe(401)
    expect(provider.requests.length).toBeLessThan(5)
    skip(6 * 3_600_000)
    expect(await status(provider.token())).toBe(503)
    provider.faults = {}
    skip(1100)
    expect(await status(provider.token())).toBe(200)
  })

  test.each([
    ['/keys', (_req, res) => res.json({ keys: [], pad: 'x'.repeat(600_000) }), /larger than/],
    ['/keys', (_req, res) => res.send('<html>'), /no set of keys/],
    ['/keys', (_req, res) => res.redirect('/elsewhere'), /answered 302/],
    ['/keys', () => {}, /timeout/],
    ['/.well-known/openid-configuration', (_req, res) => res.json({ issuer: 'https://x.test' }), /calls its issuer/],
    ['*', (_req, res) => res.sendStatus(404), /discovery .* failed/],
  ])('that cannot be had from %s are an outage (%#)', async (path, fault, reason) => {
    const { provider, status, log } = await api(reason.source === 'timeout' ? 'api.timeoutMillis = 300' : '')
    provider.faults[path] = fault
    expect([await status(provider.token()), log.join()]).toEqual([503, expect.stringMatching(reason)])
    expect([await status(provider.token({ iss: 'other' })), provider.count('/elsewhere')]).toEqual([401, 0])
  })

  test('may be at a URL of their own, and have no ids', async () => {
    const provider = await scriptedProvider()
    provider.keys = [newKey(), newKey()]
    const { client } = await site(`${jwtLines({ issuer: 'https://id.test' })}\napi.jwksUri = ${provider.issuer}/keys`)
    const statusBy = async ({ privateKey }) =>
      client().status('/api/me', bearer(await provider.token({ iss: 'https://id.test' }, { privateKey })))
    expect([await statusBy(provider.keys[1]), await statusBy(newKey())]).toEqual([200, 401])
  })
})

describe('ownTokens', () => {
  const OWN = 'api = JwtRealm\napi.ownTokens = true\napi.principalClaim = user.id'

  test("takes jsonwebtoken's HS256 tokens, whose ids are numbers", async () => {
    const { client } = await site(`${OWN}\napi.secret = ${SECRET}\napi.principalPrefix =`)
    const get = (id, options = { expiresIn: 60 }, secret = SECRET) =>
      client().get('/api/me', bearer(jsonwebtoken.sign({ user: { id } }, secret, options)))
    expect([(await get(7)).json.principal, (await get('ann')).json.principal]).toEqual(['7', 'ann'])
    const refused = [get(7.5), get(2 ** 53), get({}), get(7, {}), get(7, undefined, `${SECRET}!`)]
    expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([401, 401, 401, 401, 401])
  })

  test('takes a public key in each form, and still checks an issuer and audience that are set', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
    const pem = publicKey.export({ type: 'spki', format: 'pem' })
    const der = publicKey.export({ type: 'spki', format: 'der' }).toString('base64')
    for (const KEY of [pem, pem.replaceAll('\n', '\\n'), der, JSON.stringify(publicKey.export({ format: 'jwk' }))]) {
      const { client } = await site(`${OWN}\napi.publicKey = \${KEY}\napi.issuer = us\napi.audience = a, b`, {
        env: { KEY },
      })
      const good = { algorithm: 'RS256', expiresIn: 60, issuer: 'us', audience: 'b' }
      const status = (options, key = privateKey) =>
        client().status('/api/me', bearer(jsonwebtoken.sign({ user: { id: 7 } }, key, { ...good, ...options })))
      const others = [
        status({ issuer: 'them' }),
        status({ audience: 'c' }),
        status({ algorithm: 'ES256' }, newKey().privateKey),
      ]
      expect(await Promise.all([status({}), ...others])).toEqual([200, 401, 401, 401])
    }
  })
})

describe('scopes', () => {
  test('are compared exactly, from scope and scp, as text or a list', async () => {
    const { provider, get, status } = await api('api.permissionsClaim = can')
    for (const claims of [
      { scope: 'a orders:read' },
      { scope: ['orders:read'] },
      { scp: 'a orders:read' },
      { scp: ['orders:read'] },
    ])
      expect(await status(provider.token(claims), '/api/read')).toBe(200)
    for (const scope of ['orders', 'orders:*', '*', 'Orders:Read', 'orders:read,write', undefined]) {
      expect(await get(provider.token({ scope, can: ['*'] }), '/api/read')).toMatchObject({
        status: 403,
        headers: { 'www-authenticate': 'Bearer error="insufficient_scope", scope="orders:read"' },
      })
    }
  })

  test('are all needed by a rule or a guard, and nobody has any without a token', async () => {
    const routes = (app) => app.get(['/api/both', '/public'], requiresScopes('a', 'b'))
    const { provider, status, client } = await api('', { routes, urls: '/api/rule = authcBearer, scopes[a, b]' })
    for (const path of ['/api/both', '/api/rule']) {
      const statuses = ['b a', 'a', 'b'].map((scope) => status(provider.token({ scope }), path))
      expect(await Promise.all(statuses)).toEqual([200, 403, 403])
    }
    expect(await client().get('/public')).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': 'Bearer scope="a b"' },
    })
  })

  test('that could never match are refused', () => {
    for (const rule of ['scopes', 'scopes[a b]']) expect(failureOf(`[urls]\n/** = ${rule}`).line).toBe(2)
    for (const scopes of [[], [[]], ['a b'], [5], ['a"']]) expect(() => requiresScopes(...scopes)).toThrow(TypeError)
  })
})
