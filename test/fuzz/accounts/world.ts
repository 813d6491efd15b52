import { once } from 'node:events'
import { createServer } from 'node:http'
import express from 'express'
import session from 'express-session'
import { mailbox } from '../../account/support.ts'
import { FACTORS } from '../../factors/support.ts'
import { cheapHash, cheapPasswords } from '../../support/cheap-passwords.ts'
import { silent } from '../../support/config.ts'
import { startSqlite } from '../../support/databases.ts'
import { Client, signal } from '../../support/web.ts'

export const APPS = ['shop', 'office']

const NO_DURABILITY = 'pragma synchronous = off; pragma journal_mode = memory'

function iniFor({ spaces, principalColumn: column, hasIdColumn, isTableFirst }, app, table, fileAccounts) {
  const space = { same: 'ours', different: app }[spaces]
  return `[main]
store = SqlCredentialStore
store.dataSource = $pool
${FACTORS}
securityManager.applicationId = ${app}
securityManager.realmTimeoutMillis = 600000
${space ? `securityManager.accountSpace = ${space}` : ''}
securityManager.sessionManager.sessionIdCookie.name = ${app}.sid
fileMatcher = PasswordMatcher
fileMatcher.passwordService = $cheapPasswords
iniRealm.credentialsMatcher = $fileMatcher
matcher = PasswordMatcher
matcher.passwordService = $passwords
table = JdbcRealm
table.dataSource = $pool
table.credentialsMatcher = $matcher
table.accountQuery = select ${column} as principal, uid from ${table} where lower(?) in (lower(username), lower(email))
table.authenticationQuery = select password from ${table} where ${column} = ?
table.emailQuery = select ${column}, email from ${table} where lower(email) = lower(?)
table.passwordUpdateQuery = update ${table} set password = ? where ${column} = ?
table.signUpQuery = insert into ${table} (username, email, password) values (?, ?, ?)
table.userRolesQuery =
${hasIdColumn ? 'table.idColumn = uid' : ''}
securityManager.realms = ${isTableFirst ? '$table, $iniRealm' : '$iniRealm, $table'}
authc.mailer = $mailer
authc.mailFrom = site@example.com
authc.signUpRealm = $table
authc.maxMailsPerRecipient = 100
authc.maxMailsPerClient = 100
[users]
${fileAccounts.map(({ name, password }) => `${name} = ${cheapHash(password)}`).join('\n')}
[urls]
/login/** = authc
/logout = logout
/account/** = authc, account
/** = anon`
}

/** One for each process, over entries that all share. */
function sessionStore(entries, isDown) {
  const answer = (done, work) => setImmediate(() => (isDown() ? done(new Error('down')) : done(null, work())))
  return Object.assign(new session.Store(), {
    get: (id, done) => answer(done, () => JSON.parse(entries.get(id) ?? 'null')),
    set: (id, data, done, json = JSON.stringify(data)) => answer(done, () => void entries.set(id, json)),
    destroy: (id, done) => answer(done, () => void entries.delete(id)),
  })
}

/** Two applications, each in two processes, on one session store and one database file. */
export class World {
  mailer = mailbox()
  isStoreDown = () => false
  #sites = {}
  #stops = []
  #pause

  /** `copies` are what each process has loaded. */
  static async start(copies, model) {
    const world = new World()
    world.db = await startSqlite()
    await world.db.admin(NO_DURABILITY)
    for (const table of new Set(APPS.map(model.tableOf))) {
      await world.db.admin(`create table ${table} (id integer primary key, username text unique, email text unique,
        password text, uid text default (hex(randomblob(8))))`)
    }
    for (const { table, id, name, email, password } of model.accounts.filter((account) => account.table)) {
      const values = [id, name, email, cheapHash(password)]
      await world.db.admin(`insert into ${table} (id, username, email, password) values (?, ?, ?, ?)`, values)
    }
    const entries = new Map()
    const fileAccounts = model.accounts.filter((account) => !account.table)
    for (const [process, copy] of copies.entries()) {
      const store = sessionStore(entries, () => world.isStoreDown())
      const { pool, close } = world.db.client()
      pool.exec(NO_DURABILITY)
      for (const app of APPS) {
        const ini = iniFor(model.setup, app, model.tableOf(app), fileAccounts)
        world.#sites[`${app} ${process}`] = await world.#serve(copy, ini, pool, store)
      }
      world.#stops.push(close)
    }
    return world
  }

  async stop() {
    for (const stop of this.#stops) await stop()
    await this.db.remove()
  }

  manager = (app, process) => this.#sites[`${app} ${process}`].manager

  /** A new client, with copies of the cookies of `from`. */
  client(app, process, from?) {
    const { port } = this.#sites[`${app} ${process}`]
    return from ? from.copy(port) : new Client(port)
  }

  /**
   * Runs `send` until its request waits at `place`: `body`, `hash`, `comparison` or `handler`. Gives the function
   * that lets it go on to its answer, or else the answer, if it came first.
   */
  async hold(place, send) {
    const pause = { place, reached: signal(), released: signal() }
    this.#pause = pause
    const answering = send(place === 'body' ? pause.released : undefined)
    const answer = await Promise.race([pause.reached, answering])
    this.#pause = undefined
    if (answer) return { answer }
    return { release: () => [pause.released.fire(), answering][1] }
  }

  #pass(place) {
    const pause = this.#pause
    if (pause?.place !== place) return undefined
    this.#pause = undefined
    pause.reached.fire()
    return pause.released
  }

  async #serve({ shiro, PreAuthenticatedToken }, ini, pool, store) {
    const after = (place, work) => async (password, stored) => {
      const result = work(password, stored)
      await this.#pass(place)
      return result
    }
    const passwords = {
      encryptPassword: after('hash', cheapPasswords.encryptPassword),
      passwordsMatch: after('comparison', cheapPasswords.passwordsMatch),
    }
    const objects = { pool, passwords, cheapPasswords, mailer: this.mailer }
    const guard = shiro({ ini, objects, logger: silent, session: { store, secret: 'one for all processes' } })
    const app = express().use((req, _res, next) => {
      req.on('newListener', (event) => ['data', 'readable'].includes(event) && this.#pass('body'))
      next()
    })
    app.use(guard)
    app.get('/who', ({ subject }, res) =>
      res.json(
        ['iniRealm', 'table'].flatMap((realm) =>
          (subject.principals?.fromRealm(realm) ?? []).map((principal) => ({ realm, principal })),
        ),
      ),
    )
    app.post('/cart', async (req, res) => {
      const { session } = req
      await this.#pass('handler')
      session.items = (session.items ?? 0) + 1
      res.sendStatus(204)
    })
    app.post('/vouch', express.json(), ({ subject, body }, res) =>
      subject.login(new PreAuthenticatedToken(body.principal, { realm: body.realm, rememberMe: true })).then(
        () => res.sendStatus(204),
        ({ status, code }) => res.status(status).json({ code }),
      ),
    )
    const server = createServer(app).listen(0, '127.0.0.1')
    await once(server, 'listening')
    this.#stops.push(() => [server.closeAllConnections(), server.close(), guard.close()][2])
    return { port: server.address().port, manager: guard.environment.securityManager }
  }
}
