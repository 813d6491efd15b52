import { OidcRealm, PreAuthenticatedToken } from 'express-shiro'
import { expect, test } from 'vitest'
import { ask, codeOf, enrol, post, stopClock } from '../factors/support.ts'
import { logInBy, oidcLines, scriptedProvider } from '../sso/support.ts'
import { failureOf } from '../support/config.ts'
import { basic } from '../support/web.ts'
import { newSite } from './support.ts'

const FORBIDDEN = '403 UNAUTHORIZED'
const urls = '/strong = user, via[passkey]\n/by-form = user, via[form]\n/script = authcBasic, via[basic]'
const wayOf = (site, client) => site.run(client, ({ activeLogin: { way, provider } }) => ({ way, provider }))

test('activeLogin.way is the first step, and via admits by it, or by a passkey at any step', async () => {
  stopClock()
  const site = await newSite('JdbcRealm', { urls })
  const [byPassword, vouched] = [await site.loggedIn('bob'), site.client()]
  await site.run(vouched, (subject) => subject.login(new PreAuthenticatedToken('bob', { realm: 'users' })))
  const ann = await site.loggedIn()
  const [{ secret }, key] = [await enrol(ann), await site.addPasskey(ann)]
  const [alone, second, withCode] = [site.client(), await site.begin(), await site.begin()]
  for (const client of [alone, second]) await key.use(client)
  await post(withCode, '/login/totp', { code: codeOf(secret) })
  const judge = async (client) => ({
    ...(await wayOf(site, client)),
    strong: await client.status('/strong'),
    byForm: await client.status('/by-form'),
  })
  expect(await judge(byPassword)).toEqual({ way: 'form', strong: 403, byForm: 200 })
  expect(await judge(withCode)).toEqual({ way: 'form', strong: 403, byForm: 200 })
  expect(await judge(second)).toEqual({ way: 'form', strong: 200, byForm: 200 })
  expect(await judge(alone)).toEqual({ way: 'passkey', strong: 200, byForm: 403 })
  expect(await judge(vouched)).toEqual({ way: 'pre-authenticated', strong: 403, byForm: 403 })
  expect(await ask(site.client(), '/script', basic('bob', 'old'))).toBe(200)
})

test('a remembered login gets 403, and a visitor is asked to log in', async () => {
  const site = await newSite('JdbcRealm', { urls: `${urls}\n/alone = via[form]` })
  expect(await ask(await site.remembered(), '/by-form')).toBe(FORBIDDEN)
  expect(await ask(site.client(), '/alone')).toMatch(/^401/)
})

test('under run-as, the actor is judged', async () => {
  const site = await newSite('JdbcRealm', { urls })
  const [byPassword, byPasskey] = [await site.loggedIn('sam'), site.client()]
  await (await site.addPasskey(await site.loggedIn('sam'))).use(byPasskey)
  for (const sam of [byPassword, byPasskey]) await site.actAs(sam, 'ann')
  expect((await byPasskey.get('/strong')).json.principal).toBe('ann')
  expect(await ask(byPassword, '/strong')).toBe(FORBIDDEN)
})

test("a provider is named by its realm, also for a linked account, and is not another's", async () => {
  class Linking extends OidcRealm {
    accountFor = () => ({ principal: 'ann', realm: 'users' })
  }
  const provider = await scriptedProvider()
  const site = await newSite('JdbcRealm', {
    main: `${oidcLines(provider)}\n${oidcLines(provider, 'club').replace('OidcRealm', 'Linking')}`,
    classes: { Linking },
    urls: '/corp = authc, via[passkey, corp]\n/club = authc, via[club]\n/any = authc, via[oidc]',
  })
  const [employee, linked, local] = [site.client(), site.client(), await site.loggedIn()]
  await logInBy(employee, provider)
  await logInBy(linked, provider, undefined, '/login/club')
  const judge = async (client) => ({
    ...(await wayOf(site, client)),
    corp: await client.status('/corp'),
    club: await client.status('/club'),
    any: await client.status('/any'),
  })
  expect(await linked.who()).toBe('ann')
  expect(await judge(employee)).toEqual({ way: 'oidc', provider: 'corp', corp: 200, club: 403, any: 200 })
  expect(await judge(linked)).toEqual({ way: 'oidc', provider: 'club', corp: 403, club: 200, any: 200 })
  expect(await judge(local)).toEqual({ way: 'form', corp: 403, club: 403, any: 403 })
  await site.accounts.close('corp:7')
  await site.accounts.close('ann')
  await logInBy(employee, provider)
  await logInBy(linked, provider, undefined, '/login/club')
  for (const client of [employee, linked]) expect(await client.who()).toBe(null)
})

test('a wrong name, or none, stops start-up', () => {
  const failureFor = (rule) => failureOf(`[users]\nann = pw\n[urls]\n/login = authc\n/x = authc, ${rule}`)
  expect(failureFor('via[paskey]')).toMatchObject({ line: 5, reason: expect.stringContaining('"passkey"?') })
  for (const rule of ['via', 'via[iniRealm]', 'via[remember-me]']) expect(failureFor(rule).line).toBe(5)
})

test('explain says which login is needed, and does not promise a pass', async () => {
  const { guard } = await newSite('JdbcRealm', { urls })
  const { allowed, steps } = await guard.explain({ path: '/strong', principal: 'ann' })
  expect(allowed).not.toBe(true)
  expect(steps.at(-1)).toMatchObject({ filter: 'via', reason: expect.stringContaining('"passkey"') })
})
