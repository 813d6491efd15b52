import { RedisStore } from 'connect-redis'
import express from 'express'
import * as present from 'express-shiro'
import { createClient } from 'redis'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { GOOD, mailbox } from '../account/support.ts'
import { BASE, CHECKED, cheapMatcher, jdbcLines, newWorld, SECOND_STEP, stepsAt, URLS } from '../accounts/support.ts'
import { codeOf, enrol, post, stopClock } from '../factors/support.ts'
import { silent } from '../support/config.ts'
import { redisServer, startRedis } from '../support/processes.ts'
import { have } from '../support/programs.ts'
import { buildRelease, hasCommit } from '../support/release.ts'
import { Client, echo, listen } from '../support/web.ts'

const RELEASES = ['725f51e', 'a651412']
const FIRST_INI = `[main]
users = JdbcRealm
users.dataSource = $pool
users.userRolesQuery = select role_name from users_roles where username = ?
[urls]
/login = authc
/logout = logout
/** = anon`
const iniWith = ({ ids = false, main = '' } = {}) => `[main]\n${jdbcLines({ ids })}\n${BASE}\n${main}\n[urls]\n${URLS}`
const SPACE = 'securityManager.accountSpace = people'

describe.runIf(have('Redis', redisServer) && have("the project's git history", RELEASES.every(hasCommit)))(
  'what both earlier releases wrote to one Redis and one database',
  () => {
    let built
    beforeAll(async () => {
      built = await Promise.all(RELEASES.map(buildRelease))
      return () => built.map(({ remove }) => remove())
    })

    async function written() {
      stopClock()
      const world = await newWorld()
      const redis = await createClient({ url: (await startRedis()).url })
        .on('error', () => {})
        .connect()
      onTestFinished(() => redis.destroy())
      const serve = async (release, ini) => {
        const [{ pool, close }, mailer] = [world.db.client(), mailbox()]
        onTestFinished(close)
        const guard = release.shiro({
          ini,
          logger: silent,
          objects: ini === FIRST_INI ? { pool } : { pool, mailer, matcher: cheapMatcher(release) },
          session: { store: new RedisStore({ client: redis }), secret: 's' },
        })
        onTestFinished(() => guard.close())
        const { port } = await listen(express().use(guard).use(echo))
        return { port, manager: guard.environment.securityManager, ...stepsAt(() => new Client(port), mailer) }
      }
      const sites = [await serve(built[0].exported, FIRST_INI), await serve(built[1].exported, iniWith())]
      const logins = { ann: [], bob: [], ended: [] }
      for (const [at, site] of sites.entries()) {
        /** A session alone, and a token alone. */
        const logIn = async (name) => {
          const client = new Client(site.port)
          await client.login(name, 'old', { rememberMe: 'on' })
          const [session, token] = [client.copy(), client.copy().closeBrowser()]
          session.jar.delete('rememberMe')
          for (const one of [session, token]) expect(await one.copy().who()).toBe(name)
          return { client, both: [session, token] }
        }
        await world.add(`revoked${at}`)
        const [revoked, loggedOut] = [await logIn(`revoked${at}`), await logIn('bob')]
        await site.manager.revoke(`revoked${at}`)
        await loggedOut.client.post('/logout', {})
        logins.ended.push(...revoked.both, ...loggedOut.both)
        // These have seen a revocation, and are alive.
        if (at === 0) await site.manager.revoke('ann')
        for (const name of ['ann', 'bob']) logins[name].push(...(await logIn(name)).both)
      }
      const sam = await sites[1].loggedIn('sam')
      const factors = { ...(await enrol(sam)), key: await sites[1].addPasskey(sam) }
      logins.sam = [sam, await sites[1].rememberedBy(factors.key)]
      return { world, serve, logins, ...factors, link: await sites[1].resetToken() }
    }

    test.each([
      ['as it was configured', {}],
      ['with idColumn and accountSpace newly set', { ids: true, main: SPACE }],
    ])('opens whole %s, and a reset ends those logins', async (_, settings) => {
      const { serve, logins, secret, recoveryCodes, key, link } = await written()
      const now = await serve(present, iniWith(settings))
      const expectAll = async (clients, principal) => {
        for (const [at, client] of clients.entries())
          expect(await client.copy(now.port).who(), `login ${at}`).toBe(principal)
      }
      for (const name of ['ann', 'bob', 'sam']) await expectAll(logins[name], name)
      await expectAll(logins.ended, null)

      expect(await now.tryPassword('sam')).toBe(SECOND_STEP)
      expect((await post(await now.begin('sam'), '/login/totp', { code: codeOf(secret) })).status).toBe(204)
      expect((await post(await now.begin('sam'), '/login/recovery', { code: recoveryCodes[0] })).status).toBe(204)
      expect(await now.ownerOf(key)).toBe('sam')

      expect(await now.useReset(link)).toBe(204)
      await expectAll(logins.ann, null)
      await expectAll(logins.bob, 'bob')
      expect(await now.tryPassword('ann', GOOD)).toBe(204)
    })

    test("takes each account's id at its first use", async () => {
      const { world, serve, logins, key } = await written()
      const now = await serve(present, iniWith({ ids: true, main: `${SPACE}\n${CHECKED}` }))
      const all = [...logins.ann, ...logins.sam]
      for (const client of all) expect(await client.copy(now.port).who()).not.toBe(null)
      expect(await now.ownerOf(key)).toBe('sam')
      await world.db.admin("update users set uid = 'another ' || uid")
      vi.setSystemTime(Date.now() + 60_000)
      for (const [at, client] of all.entries()) expect(await client.copy(now.port).who(), `login ${at}`).toBe(null)
      expect(await now.ownerOf(key)).toBe(null)
    })
  },
)
