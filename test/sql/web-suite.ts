import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import express from 'express'
import { shiro } from 'express-shiro'
import request from 'supertest'
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { addUser, passwordOf, resetTables } from '../support/databases.js'
import { UPGRADE } from './helpers.js'

export const CACHING = `cache = MemoryConstrainedCacheManager
  securityManager.cacheManager = $cache
  realm.authenticationCachingEnabled = true`

const iniWith = (more, source = 'ds.jdbcUrl = ${URL}') => `[main]
  ds = com.zaxxer.hikari.HikariDataSource
  ${source}
  realm = org.apache.shiro.realm.jdbc.JdbcRealm
  realm.dataSource = $ds
  realm.permissionsLookupEnabled = true
  ${more}
  [urls]
  /login = authc
  /public = anon
  /write = user, perms[doc:write]
  /** = user`

/** An application on `db`, reached as a script would reach it. */
export function siteOn(db, more = '', source?) {
  const logged = []
  const logger = { warn() {}, error: (message) => logged.push(message) }
  const security = shiro({ ini: iniWith(more, source), env: { URL: db.url() }, logger })
  onTestFinished(() => security.close())
  const app = express()
    .use(security)
    .use((req, res) => res.json(req.subject.principal ?? null))
  return {
    logged,
    securityManager: security.environment.securityManager,
    get: (path, cookies = []) => request(app).get(path).accept('json').set('Cookie', cookies.join('; ')),
    async login(username, password, status = 204, fields = {}) {
      const sending = request(app).post('/login')
      const { headers } = await sending.send({ username, password, ...fields }).expect(status)
      return (headers['set-cookie'] ?? []).map((cookie) => cookie.split(';')[0])
    },
  }
}

/** What an application sees of every database, through shiro.ini. */
export function webSuite(db) {
  describe('through shiro.ini', () => {
    beforeEach(() => resetTables(db))

    test('logs in, with permissions from the tables', async () => {
      await addUser(db, "O'Néill", 'pässword')
      const site = siteOn(db)
      await site.get('/write', await site.login('ann', 'secret')).expect(200, '"ann"')
      await site.get('/write', await site.login("O'Néill", 'pässword')).expect(403)
      for (const name of ['bob', 'ann\0', "ann' --"]) await site.login(name, 'secret', 401)
      await site.login('ann', 'wrong', 401)
      expect(site.logged).toEqual([])
    })

    test.each([
      ['a stale salt', UPGRADE, ''],
      ['a NULL salt', UPGRADE.replace(' where', ', password_salt = null where'), ''],
      ['cached accounts', UPGRADE, CACHING],
    ])('upgrades salted MD5 at login, with %s', async (_, query, more) => {
      const md5 = (bytes) => createHash('md5').update(bytes).digest()
      const old = md5(md5('pepperletmein')).toString('hex')
      await addUser(db, 'lee', old, btoa('pepper'))
      const site = siteOn(
        db,
        `matcher = Md5CredentialsMatcher
        matcher.hashIterations = 2
        realm.credentialsMatcher = $matcher
        realm.saltStyle = column
        realm.upgradeQuery = ${query}
        ${more}`,
      )
      await site.login('lee', 'wrong', 401)
      expect(await passwordOf(db, 'lee')).toBe(old)
      await site.login('lee', 'letmein')
      const upgraded = await passwordOf(db, 'lee')
      expect(upgraded).toContain('$argon2id$')
      await site.login('lee', 'letmein')
      await site.login('lee', 'wrong', 401)
      expect(await passwordOf(db, 'lee')).toBe(upgraded)
      expect(site.logged).toEqual([])
    })

    test('a failed upgrade is logged without a hash, and the login stands', async () => {
      const site = siteOn(db, `realm.upgradeQuery = ${UPGRADE.replace('users', 'nowhere')}`)
      await site.login('ann', 'secret')
      expect(site.logged).toEqual([expect.stringContaining('upgradeQuery failed')])
      expect(site.logged[0]).not.toMatch(/secret|argon2/)
    })

    test('an account that the table no longer has is not remembered', async () => {
      const site = siteOn(db, CACHING)
      const cookies = await site.login('ann', 'secret', 204, { rememberMe: true })
      const token = cookies.filter((cookie) => /^remember/i.test(cookie))
      await site.get('/', token).expect(200, '"ann"')
      await db.admin('delete from users')
      await site.get('/', token).expect(401)
    })

    test('a script ends by itself with its pool open', async () => {
      const script = `import { loadEnvironment, UsernamePasswordToken } from 'express-shiro'
        const subject = loadEnvironment({ ini: process.env.INI }).securityManager.createSubject()
        await subject.login(new UsernamePasswordToken('ann', 'secret'))
        console.log(subject.isPermitted('doc:write'))`
      const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
        cwd: fileURLToPath(new URL('../..', import.meta.url)),
        env: { INI: iniWith(''), URL: db.url() },
        timeout: 20_000,
      })
      expect(stdout).toBe('true\n')
    })
  })
}
