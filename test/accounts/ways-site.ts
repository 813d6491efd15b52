import express from 'express'
import session from 'express-session'
import { PreAuthenticatedToken, UsernamePasswordToken } from 'express-shiro'
import { expect, onTestFinished } from 'vitest'
import { mailbox, tokenIn } from '../account/support.ts'
import { codeOf, FACTORS, post } from '../factors/support.ts'
import { skip } from '../sso/support.ts'
import { cheapHash, cheapPasswords } from '../support/cheap-passwords.ts'
import { startSqlite } from '../support/databases.ts'
import { start } from '../support/web.ts'

export const PASSWORD = 'tulip gravel orbit'

/** Ann's is the last row, so SQLite gives her `id` to the next user once she is deleted. It never repeats a `uid`. */
const TABLE = `create table users (
    id integer primary key, username text unique, email text unique, password text, api_key text,
    uid text default (hex(randomblob(8))));
  insert into users (username, email, password, api_key) values
    ('sam', 'sam@example.com', '${cheapHash(PASSWORD)}', null),
    ('ann', 'ann@example.com', '${cheapHash(PASSWORD)}', 'key-of-ann')`

// Any name at all may act as another, so that a deleted row does not end a run-as by taking the permission away.
const iniFor = (column, main) => `[main]
store = SqlCredentialStore
store.dataSource = $pool
${FACTORS}
matcher = PasswordMatcher
matcher.passwordService = $passwords
users = JdbcRealm
users.dataSource = $pool
users.credentialsMatcher = $matcher
users.accountQuery = select ${column} as principal, uid from users where lower(?) in (lower(username), lower(email))
users.authenticationQuery = select password from users where ${column} = ?
users.emailQuery = select ${column}, email from users where lower(email) = lower(?)
users.passwordUpdateQuery = update users set password = ? where ${column} = ?
users.signUpQuery = insert into users (username, email, password) values (?, ?, ?)
users.userRolesQuery = select 'support' where ? is not null
users.permissionsQuery = select 'shiro:runas:*' where ? = 'support'
users.permissionsLookupEnabled = true
authc.mailer = $mailer
authc.mailFrom = site@example.com
authc.signUpRealm = $users
${main}
[urls]
/login/** = authc
/logout = logout
/account/** = authc, account
/basic = noSessionCreation, authcBasic
/basic/session = authcBasic
/bearer = authcBearer
/** = anon`

function routes(app) {
  const logIn = (tokenOf) => async (req, res) => {
    try {
      await req.subject.login(tokenOf(req.body))
      res.sendStatus(204)
    } catch (error) {
      res.status(error.status).json({ code: error.code })
    }
  }
  app.use(express.json())
  app.post(
    '/code',
    logIn(({ username, password }) => new UsernamePasswordToken(username, password)),
  )
  app.post(
    '/vouch',
    logIn(({ principal }) => new PreAuthenticatedToken(principal, { realm: 'users' })),
  )
  app.post('/run-as', ({ subject, body }, res) =>
    subject.runAs(body.principal).then(
      () => res.sendStatus(204),
      (error) => res.sendStatus(error.status),
    ),
  )
}

/** A site with sign-up, reset and factors, and the users ann and sam. `column` holds their principals. */
export async function startWaysSite(way, { column = 'username', main = '' }) {
  skip(0)
  const db = await startSqlite()
  const { pool, close } = db.client()
  onTestFinished(() => [close(), db.remove()])
  pool.exec('pragma synchronous = off; pragma journal_mode = memory')
  await db.admin(TABLE)
  const principals = column === 'id' ? { ann: '2', sam: '1' } : { ann: 'ann', sam: 'sam' }
  const extra = (await way.configure?.({ db, column, principals })) ?? {}
  const mailer = mailbox()
  const objects = { pool, mailer, passwords: cheapPasswords, ...extra.objects }
  const started = await start(iniFor(column, `${main}\n${extra.main ?? ''}`), {
    objects,
    classes: extra.classes,
    routes,
    // Named, because one way in needs no request, and `revoke` must find the store without one.
    session: { store: new session.MemoryStore() },
  })
  const site = {
    ...started,
    db,
    principals,
    provider: extra.provider,
    /** What ann has enrolled, if her way in needs it. */
    factors: {},
    /** Each code works once, so this waits for the next. */
    giveCode(client) {
      skip(30_000)
      return post(client, '/login/totp', { code: codeOf(site.factors.secret) })
    },
    /** Another browser of ann's, with whatever second step she has. */
    async ownBrowser() {
      const client = site.client()
      let answer = await post(client, '/login', { username: 'ann', password: PASSWORD })
      if (site.factors.secret) answer = await site.giveCode(client)
      if (site.factors.passkey) answer = await site.factors.passkey.use(client)
      expect(answer.status).toBe(204)
      return client
    },
    async mailedToken(path, email) {
      await post(site.client(), path, { email })
      return tokenIn(await mailer.next())
    },
  }
  return site
}
