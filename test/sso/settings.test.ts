import { join } from 'node:path'
import { IntrospectionRealm, JwtRealm, OAuth2Realm, OidcRealm } from 'express-shiro'
import { expect, test } from 'vitest'
import { check, loadAlone } from '../../src/inspect/check.ts'
import { namePrefix } from '../../src/support/realm-hooks.ts'
import { failureOf, folderWith } from '../support/config.ts'
import { jwtLines, newKey, oidcLines, SECRET } from './support.ts'

const issuer = 'https://id.test'
const OIDC = `securityManager.publicUrl = https://app.test\n${oidcLines({ issuer })}`
const JWT = jwtLines({ issuer })
const OAUTH = `${OIDC.replace('OidcRealm', 'OAuth2Realm').replace('issuer', 'authorizationEndpoint')}
corp.tokenEndpoint = ${issuer}
corp.userInfoEndpoint = ${issuer}`
const { privateKey, publicKey } = newKey()
const env = {
  PRIVATE: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  PUBLIC: publicKey.export({ type: 'spki', format: 'pem' }),
}

test.each([
  [OIDC, 'corp.issuer = http://id.test', /plain HTTP/],
  [OIDC, 'corp.issuer = id.test', /must be a URL/],
  [OIDC, `corp.issuer = ${issuer}/.well-known/openid-configuration`, /the issuer itself/],
  [OIDC, 'corp.issuer = https://login.microsoftonline.com/common/v2.0', /every tenant/],
  [OIDC, 'corp.clientSecret =', /clientSecret is required/],
  [OIDC, 'corp.name = a/b', /part of a URL/],
  [OIDC, 'corp.authorizationParameters = response_mode:form_post', /form_post/],
  [OIDC, 'corp.mfaParameters = state:x', /"state"/],
  [OIDC, 'corp.groupRolesMap = a:b', /rolesClaim/],
  [OIDC, 'corp.requiredClaims = groups:a, groups:b', /"groups" twice/],
  [OIDC, 'corp.loginLifetimeMillis = 0', /at least 1/],
  [OAUTH, 'corp.tokenEndpoint = http://id.test', /plain HTTP/],
  [OAUTH, 'corp.providerLogout = true', /needs an OidcRealm/],
  [OAUTH, 'corp.scope = openid', /Use an OidcRealm/],
  [JWT, 'api.audience =', /audience is required/],
  [JWT, 'api.issuer =', /issuer is required/],
  [JWT, 'api.jwksUri = http://id.test/keys', /plain HTTP/],
  [JWT, 'api.algorithms = RS256, HS256', /for public keys/],
  [JWT, 'api.algorithms = none', /for public keys/],
  [JWT, 'api.ownTokens = true', /own secret or publicKey/],
  [JWT, 'api.publicKey = key.pem', /file:PATH/],
  [JWT, 'api.publicKey = ${PRIVATE}', /private key/],
  [JWT, 'api.secret = ${PUBLIC}', /anybody could sign/],
  [JWT, 'api.secret =', /empty/],
  [`${JWT}\napi.jwksUri = ${issuer}`, `api.secret = ${SECRET}`, /one source/],
  [`${OIDC}\n${JWT}`, 'api.audience = shop', /ID tokens would pass/],
  ['', 'api = JwtRealm', /issuer is required/],
  ['', 'api = IntrospectionRealm', /issuer is required/],
])('start-up refuses a line (%#)', (before, line, reason) => {
  const ini = `[main]\n${before}\n${line}`
  expect(failureOf(ini, { env })).toMatchObject({
    line: ini.split('\n').length,
    message: expect.stringMatching(reason),
  })
})

const findings = (main, urls = '/** = authc') =>
  check(loadAlone(join(folderWith({ 'shiro.ini': `[main]\n${main}\n[urls]\n${urls}` }), 'shiro.ini')))
    .map(({ code }) => code)
    .filter((code) => code !== 'secret-in-file')

test.each([
  [OIDC, []],
  [OIDC.replace('https://app.test', 'http://localhost:3000'), []],
  [OIDC.replace('https://app', 'http://app'), ['plain-http']],
  [`${OIDC}\nsecurityManager.sessionManager.sessionIdCookie.sameSite = STRICT`, ['strict-cookie']],
  [OIDC.replace(SECRET, 'short'), ['short-secret']],
  [`${JWT}\napi.secret = short`, ['short-secret']],
  [`${OIDC}\ncorp.principalPrefix =\n[users]\nann = pw`, ['no-principal-prefix', 'plain-password']],
])('check finds what is doubtful (%#)', (main, codes) => expect(findings(main)).toEqual(codes))

test('check finds a missing publicUrl, and a login rule that does not cover the callback', () => {
  const file = join(folderWith({ 'shiro.ini': `[main]\n${oidcLines({ issuer })}` }), 'shiro.ini')
  const missing = { line: 2, message: expect.stringContaining('needs securityManager.publicUrl') }
  expect([check(loadAlone(file))[0], failureOf(`[main]\n${oidcLines({ issuer })}`)]).toMatchObject([missing, missing])
  expect(() => findings(OIDC, '/login/* = authc\n/** = anon')).toThrow(/GET \/login\/corp\/callback/)
})

test.each([OidcRealm, OAuth2Realm, JwtRealm, IntrospectionRealm])(
  '$name says what its principals begin with',
  (Realm) => {
    const prefixed = (principalPrefix) => Object.assign(new Realm(), { name: 'corp', principalPrefix })
    expect(prefixed(undefined)[namePrefix]).toBe('corp:')
    expect(prefixed('c/')[namePrefix]).toBe('c/')
    expect(prefixed('')[namePrefix]).toBe('')
  },
)
