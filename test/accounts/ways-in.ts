import { AuthenticationError, BearerToken, JwtRealm, OidcRealm, UsernamePasswordToken } from 'express-shiro'
import { SignJWT } from 'jose'
import { expect } from 'vitest'
import { enrol, JSON_ONLY, Passkey, post } from '../factors/support.ts'
import { bearer, jwtLines, logInBy, now, oidcLines, SECRET, scriptedProvider } from '../sso/support.ts'
import { basic } from '../support/web.ts'
import { PASSWORD } from './ways-site.ts'

const ANN = { username: 'ann', password: PASSWORD }

/** An outage must not pass for a refusal. */
function isAccepted({ status, json }) {
  expect([200, 204, 302, 401, 403], JSON.stringify(json)).toContain(status)
  return status < 400
}

/** A login in a browser. It is tried with a copy of the cookies, which no answer can take away. */
function inCookies(client, prepare = (copy) => copy) {
  const kept = client.copy()
  return { who: () => prepare(kept.copy()).who(), logOut: () => client.get('/logout') }
}

function inHeader(site, path, header) {
  return {
    async who() {
      const answer = await site.client().get(path, { ...JSON_ONLY, ...header })
      return isAccepted(answer) ? answer.json.principal : null
    },
    logOut: () => site.client().get('/logout', header),
  }
}

/** A way in whose `steps` log a new browser in. */
const byBrowser = (steps, prepare?) => async (site) => {
  const client = site.client()
  isAccepted(await steps(client, site))
  return inCookies(client, prepare)
}

const needsCode = async (client) =>
  (await post(client, '/login', ANN)).json?.code === 'ERR_SHIRO_SECOND_FACTOR_REQUIRED'

async function enrolApp(site) {
  site.factors.secret = (await enrol(await site.ownBrowser())).secret
}

const runAs = (actor, assumed) => ({
  principal: (site) => site.principals[assumed],
  async enter(site) {
    const client = site.client()
    const isActing =
      isAccepted(await post(client, '/login', { username: actor, password: PASSWORD })) &&
      isAccepted(await post(client, '/run-as', { principal: site.principals[assumed] }))
    return inCookies(isActing ? client : site.client())
  },
})

const withProvider = (linesOf, classesOf?) => async (surroundings) => {
  const provider = await scriptedProvider()
  return { provider, main: linesOf(provider), classes: classesOf?.(surroundings) }
}

const linkedTo =
  (Realm) =>
  ({ principals }) => ({
    Linked: class extends Realm {
      accountFor = () => ({ principal: principals.ann, realm: 'users' })
    },
  })

/** The provider's own user, who has the same name there as ann has here. */
const ofProvider = (realm) => ({ realm, principal: (site) => `${realm}:${site.principals.ann}` })

const atProvider = byBrowser((client, { provider, principals }) =>
  logInBy(client, provider, { claims: { sub: principals.ann } }),
)

const withJwt = async (site) =>
  inHeader(site, '/bearer', bearer(await site.provider.token({ sub: site.principals.ann })))

function keyRealm(db, column) {
  const find = async (by, value) => (await db.admin(`select ${column} from users where ${by} = ?`, [value]))[0]?.[0]
  return {
    supports: (token) => token instanceof BearerToken,
    async getAuthenticationInfo({ token }) {
      const owner = await find('api_key', token)
      return owner && { principal: String(owner), verified: true, loginDetails: { stateless: true } }
    },
  }
}

/**
 * By the row's name in the table. `enter` shows ann's proof and gives the login: `who()` it is now, and `logOut()`.
 * `configure` adds to the site, and `prepare` runs once before. `realm` and `principal` default to ann's in the table.
 */
export const WAYS_IN = {
  'A password, by form': { enter: byBrowser((client) => client.post('/login', ANN, JSON_ONLY)) },
  'A password, as JSON': { enter: byBrowser((client) => post(client, '/login', ANN)) },
  'A password and a second step': {
    prepare: enrolApp,
    enter: async (site) => {
      const client = site.client()
      if (await needsCode(client)) isAccepted(await site.giveCode(client))
      return inCookies(client)
    },
  },
  'A login that awaits its second step': {
    prepare: enrolApp,
    // Only the second step can show that it is alive, and that step uses it up.
    isUsedUp: true,
    async enter(site) {
      const client = site.client()
      await needsCode(client)
      const kept = client.copy()
      return {
        who: async () => [isAccepted(await site.giveCode(kept)), await kept.who()][1],
        logOut: () => client.get('/logout'),
      }
    },
  },
  '`subject.login()`': { enter: byBrowser((client) => post(client, '/code', ANN)) },
  'Remember-me': {
    enter: byBrowser(
      (client) => post(client, '/login', { ...ANN, rememberMe: true }),
      (copy) => copy.closeBrowser(),
    ),
  },
  'A passkey alone': {
    async prepare(site) {
      const passkey = new Passkey()
      await passkey.register(await site.ownBrowser())
      site.factors.passkey = passkey
    },
    enter: byBrowser((client, site) => site.factors.passkey.use(client)),
  },
  '`PreAuthenticatedToken` with a realm': {
    enter: byBrowser((client, site) => post(client, '/vouch', { principal: site.principals.ann })),
  },
  'Run-as, for the actor': runAs('ann', 'sam'),
  'Run-as, for the assumed user': runAs('sam', 'ann'),
  Basic: { enter: (site) => inHeader(site, '/basic', basic('ann', PASSWORD)) },
  'The cookie that Basic gives': {
    enter: byBrowser((client) => client.get('/basic/session', basic('ann', PASSWORD))),
  },
  '`securityManager.authenticate()`': {
    enter: (site) => ({
      who: () =>
        site.securityManager.authenticate(new UsernamePasswordToken('ann', PASSWORD)).then(
          ({ principal }) => principal,
          (error) => (error instanceof AuthenticationError ? null : Promise.reject(error)),
        ),
      logOut: async () => (await site.ownBrowser()).get('/logout'),
    }),
  },
  'A key of your own Bearer realm': {
    realm: 'keys',
    configure: ({ db, column }) => ({ objects: { keys: keyRealm(db, column) } }),
    enter: (site) => inHeader(site, '/bearer', bearer('key-of-ann')),
  },
  'A JWT that you sign': {
    configure: () => ({ main: `api = JwtRealm\napi.ownTokens = true\napi.secret = ${SECRET}\napi.principalPrefix =` }),
    async enter(site) {
      const jwt = new SignJWT({ sub: site.principals.ann, iat: now(), exp: now() + 600 })
      return inHeader(site, '/bearer', bearer(await jwt.setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(SECRET))))
    },
  },
  "A provider's JWT": { ...ofProvider('api'), configure: withProvider(jwtLines), enter: withJwt },
  'An introspected token': {
    ...ofProvider('api'),
    configure: withProvider(
      (provider) =>
        `${jwtLines(provider).replace('JwtRealm', 'IntrospectionRealm')}\napi.clientId = shop\napi.clientSecret = ${SECRET}`,
    ),
    enter(site) {
      const { introspected } = site.provider
      const token = `opaque-${Object.keys(introspected).length}`
      introspected[token] = { active: true, aud: 'api', sub: site.principals.ann, iat: now(), exp: now() + 600 }
      return inHeader(site, '/bearer', bearer(token))
    },
  },
  'OpenID Connect': { ...ofProvider('corp'), configure: withProvider(oidcLines), enter: atProvider },
  'OAuth 2': {
    ...ofProvider('corp'),
    configure: withProvider(
      ({ issuer }) => `corp = OAuth2Realm
        corp.authorizationEndpoint = ${issuer}/authorization
        corp.tokenEndpoint = ${issuer}/token
        corp.userInfoEndpoint = ${issuer}/userinfo
        corp.clientId = shop
        corp.clientSecret = ${SECRET}`,
    ),
    enter: atProvider,
  },
  'A provider, linked by `accountFor`': {
    configure: withProvider((provider) => oidcLines(provider).replace('OidcRealm', 'Linked'), linkedTo(OidcRealm)),
    enter: atProvider,
  },
  'A JWT, linked by `accountFor`': {
    configure: withProvider((provider) => jwtLines(provider).replace('JwtRealm', 'Linked'), linkedTo(JwtRealm)),
    enter: withJwt,
  },
}
