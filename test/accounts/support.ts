import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import * as present from 'express-shiro'
import jwt from 'jsonwebtoken'
import { expect, onTestFinished } from 'vitest'
import { GOOD, mailbox, tokenIn } from '../account/support.ts'
import { JSON_ONLY, KEY, ORIGIN, outcomeOf, Passkey, post } from '../factors/support.ts'
import { startSqlite } from '../support/databases.ts'
import { PlainStore } from '../support/stores.ts'
import { signal, start } from '../support/web.ts'

export const KINDS = ['JdbcRealm', 'defineRealm']
export const SECOND_STEP = '401 SECOND_FACTOR_REQUIRED'
export const CHECKED = 'securityManager.sessionManager.accountCheckMillis = 60000'
export const RETRY_LIMIT = 'securityManager.retryLimit.maxAttempts = 2'

const SECRET = 'a'.repeat(43)
export const OWN_TOKENS = `api = JwtRealm\napi.ownTokens = true\napi.secret = ${SECRET}\napi.principalPrefix =`
export const tokenOf = (sub) => ({ authorization: `Bearer ${jwt.sign({ sub }, SECRET, { expiresIn: 600 })}` })

/** `hold(name)` stops the next caller of `pass(name)`, until `release()`. */
function gates() {
  const held = new Map()
  return {
    hold(name) {
      const gate = { reached: signal(), released: signal() }
      held.set(name, gate)
      return { reached: gate.reached, release: gate.released.fire }
    },
    async pass(name) {
      const gate = held.get(name)
      held.delete(name)
      gate?.reached.fire()
      await gate?.released
    },
  }
}

/** A hash that costs nothing. A password that was stored as plain text matches too. */
export function cheapMatcher({ PasswordMatcher } = present, pass = async (_) => {}) {
  const textOf = (password) => Buffer.from(password).toString()
  const passwordService = {
    encryptPassword: (password) => pass('hash').then(() => `${randomUUID()}/${textOf(password)}`),
    passwordsMatch: (password, stored) => pass('compare').then(() => stored.split('/').at(-1) === textOf(password)),
  }
  return Object.assign(new PasswordMatcher(), { passwordService })
}

/** `row` is used again after the last user is deleted, and `uid` never is. Without an index, names may be alike. */
export const tableSql = (table = 'users') => `
  create table ${table} (row integer primary key, uid text default (hex(randomblob(8))), username text, email text,
    password text, full_name text, team text);
  create table ${table}_roles (username text, role_name text)`

export const jdbcLines = ({ table = 'users', key = 'username', ids = false } = {}) => `users = JdbcRealm
users.dataSource = $pool
users.authenticationQuery = select password from ${table} where ${key} = ?
users.accountQuery = select ${key} as principal, uid, full_name, team from ${table} where lower(?) in (lower(username), lower(email), cast(${key} as text))
users.userRolesQuery = select role_name from ${table}_roles where username = ?
users.permissionsLookupEnabled = true
users.permissionsQuery = select 'shiro:runas:*' where ? = 'support'
users.emailQuery = select ${key}, email from ${table} where lower(email) = lower(?)
users.passwordUpdateQuery = update ${table} set password = ? where ${key} = ?
users.signUpQuery = insert into ${table} (username, email, password) values (?, ?, ?)
users.attributeNames = team
${ids ? 'users.idColumn = uid' : ''}`

function definedRealm(db, { table = 'users', key = 'username', ids = false }, pass) {
  const one = async (where, value) => {
    const sql = `select ${key}, uid, email, password, full_name, team from ${table} where ${where}`
    const [row] = await db.admin(sql, [value])
    if (!row) return undefined
    const [principal, id, email, credentials, displayName, team] = row
    return { principal, id: ids ? id : undefined, email, credentials, displayName, attributes: { team } }
  }
  return present.defineRealm({
    find: (typed) => one('lower(?) in (lower(username), lower(email))', typed),
    get: (principal) => one(`${key} = ?`, principal),
    findByEmail: (email) => one('lower(email) = lower(?)', email),
    grants: async (principal) => {
      const roles = (await db.admin(`select role_name from ${table}_roles where username = ?`, [principal])).flat()
      return { roles, permissions: roles.includes('support') ? ['shiro:runas:*'] : [] }
    },
    async create({ name, email, credentials }) {
      await db.admin(`insert into ${table} (username, email, password) values (?, ?, ?)`, [name, email, credentials])
      await pass('created')
      return one('email = ?', email)
    },
    async update(principal, { credentials }) {
      await pass('write')
      await db.admin(`update ${table} set password = ? where ${key} = ?`, [credentials, principal])
      await pass('written')
    },
  })
}

export const BASE = `securityManager.publicUrl = ${ORIGIN}
users.credentialsMatcher = $matcher
store = SqlCredentialStore
store.dataSource = $pool
securityManager.credentialStore = $store
authc.loginPage = true
authc.mailer = $mailer
authc.mailFrom = Site <site@example.com>
authc.signUpRealm = $users
totp = TotpFactor
totp.key = ${KEY}
passkeys = PasskeyFactor
securityManager.factors = $totp, $passkeys`

export const URLS = `/login/** = authc
/logout = logout
/account/** = authc, account
/admin = authc, mfa, roles[admin]
/basic = authcBasic
/private = authc
/** = anon`

/** One database and one session store. `ann` and `bob` have the password `old`, and `sam` may act as anybody. */
export async function newWorld(kind = 'JdbcRealm') {
  const db = await startSqlite()
  onTestFinished(() => db.remove())
  const world = {
    db,
    kind,
    sessions: new PlainStore(),
    ...gates(),
    add: (name, { table = 'users', email = `${name.toLowerCase()}@example.com`, password = 'old' } = {}) =>
      db.admin(`insert into ${table} (username, email, password) values (?, ?, ?)`, [name, email, password]),
    remove: (name) => db.admin('delete from users where username = ?', [name]),
    /** Behind our back, another person gets the name, with the same address and password. */
    replace: (name) => world.remove(name).then(() => world.add(name)),
    set: (name, column, value) => db.admin(`update users set ${column} = ? where username = ?`, [value, name]),
    grant: (name, role, table = 'users') => db.admin(`insert into ${table}_roles values (?, ?)`, [name, role]),
    start: (options) => startIn(world, options),
  }
  await db.admin(`${tableSql()}; ${tableSql('staff')}`)
  for (const name of ['sam', 'bob', 'ann']) await world.add(name)
  await world.grant('sam', 'support')
  return world
}

/** A world with one site. */
export async function newSite(kind = 'JdbcRealm', options = {}) {
  const world = await newWorld(kind)
  return { ...world, ...(await world.start(options)) }
}

async function startIn(world, options = {}) {
  const { application, space, main = '', sections = '', urls = '', objects, session, loadUser, classes } = options
  const { pool, close } = world.db.client()
  onTestFinished(close)
  pool.exec('pragma synchronous = off')
  const isJdbc = world.kind === 'JdbcRealm'
  const ini = `[main]
${isJdbc ? `${jdbcLines(options)}\nusers.displayNameColumn = full_name` : ''}
${BASE}
${application ? `securityManager.applicationId = ${application}` : ''}
${space ? `securityManager.accountSpace = ${space}` : ''}
${main}
${sections}
[urls]
${urls}
${URLS}`
  const [mailer, jobs, waiting] = [mailbox(), [], []]
  const users = isJdbc ? {} : { users: definedRealm(world.db, options, world.pass) }
  const site = await start(ini, {
    objects: { pool, mailer, matcher: cheapMatcher(present, world.pass), ...users, ...objects },
    session: { store: world.sessions, secret: 's', ...session },
    ...(loadUser && { loadUser }),
    ...(classes && { classes }),
    before: (app) =>
      app.use((req, _res, next) => {
        const isRead = req.headers['x-held'] && waiting.shift()
        if (isRead) req.on('newListener', (event) => ['data', 'readable'].includes(event) && isRead.fire())
        next()
      }),
    routes: (app) =>
      app.get('/run/:job', async (req, res) => {
        const running = async () => jobs[req.params.job](req.subject, req)
        res.json({ result: await running().catch((error) => error.name) })
      }),
  })
  /** Runs `code(req.subject, req)` in a request, and gives its result or the name of its error. */
  const run = async (client, code) => (await client.get(`/run/${jobs.push(code) - 1}`, JSON_ONLY)).json.result
  return {
    ...site,
    ...stepsAt(site.client, mailer),
    mailer,
    accounts: site.securityManager.accounts,
    run,
    async actAs(client, name) {
      expect(await run(client, (subject) => subject.runAs(name).then(() => subject.principal))).toBe(name)
    },
    /** Begins a POST, and returns once the server waits for its body. What it gives sends that. */
    async holdBack(client, path, json) {
      const [body, isRead] = [JSON.stringify(json), signal()]
      waiting.push(isRead)
      const type = { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) }
      const headers = { host: 'app.test', cookie: client.cookie, 'x-held': '1', ...type, ...JSON_ONLY }
      const sent = request({ host: '127.0.0.1', port: site.port, method: 'POST', path, headers, agent: false })
      const answered = once(sent, 'response')
      sent.flushHeaders()
      await isRead
      return async () => {
        sent.end(body)
        const [res] = await answered
        await res.toArray()
        const cookie = (res.headers['set-cookie'] ?? []).map((line) => line.split(';')[0]).join('; ')
        return { status: res.statusCode, cookie }
      }
    },
  }
}

/** What a visitor does. */
export function stepsAt(newClient, mailer) {
  const tokenFor = async (path, email) => {
    expect((await post(newClient(), path, { email })).status).toBe(204)
    return tokenIn(await mailer.next())
  }
  const steps = {
    /** A client that has given a password, with the `outcome` of that. */
    async begin(username = 'ann', password = 'old', more = {}) {
      const client = newClient()
      const answer = await post(client, '/login', { username, password, ...more })
      return Object.assign(client, { answer, outcome: outcomeOf(answer) })
    },
    tryPassword: async (username = 'ann', password = 'old') => (await steps.begin(username, password)).outcome,
    async loggedIn(username = 'ann', password = 'old', more = {}) {
      const client = await steps.begin(username, password, more)
      expect(client.outcome).toBe(204)
      return client
    },
    remembered: async (name = 'ann') => (await steps.loggedIn(name, 'old', { rememberMe: true })).closeBrowser(),
    async addPasskey(client) {
      const key = new Passkey()
      expect((await key.register(client)).status).toBeLessThan(300)
      return key
    },
    /** Enrolling ends a token that has had no second step, so an enrolled user's comes from here. */
    async rememberedBy(key) {
      const client = newClient()
      expect((await key.use(client, {}, { rememberMe: true })).status).toBe(204)
      return client.closeBrowser()
    },
    /** Whom the passkey alone logs in, or `null`. */
    async ownerOf(key) {
      const client = newClient()
      expect([204, 401]).toContain((await key.use(client)).status)
      return client.who()
    },
    resetToken: (email = 'ann@example.com') => tokenFor('/login/forgot', email),
    signUpToken: (email = 'new@example.com') => tokenFor('/login/sign-up', email),
    useReset: async (token, newPassword = GOOD) =>
      (await post(newClient(), '/login/reset', { token, newPassword })).status,
    reset: async (email = undefined) => expect(await steps.useReset(await steps.resetToken(email))).toBe(204),
    confirm: async (token, username) =>
      (await post(newClient(), '/login/sign-up/confirm', { token, username, newPassword: GOOD })).status,
    signUp: async (username, email = undefined) => steps.confirm(await steps.signUpToken(email), username),
  }
  return steps
}

export const changePassword = async (client, newPassword = GOOD, currentPassword = 'old') =>
  (await post(client, '/account/password', { currentPassword, newPassword })).status
