import { permission } from 'express-shiro'
import { expect, test } from 'vitest'
import { GOOD } from '../account/support.ts'
import { SECOND_STEP } from '../accounts/support.ts'
import { factorsOf, MINUTE, outcomeOf, post, stopClock } from '../factors/support.ts'
// Both stores as account ids and spaces were first written, during eve's reset and cy's sign-up. Never change this sample.
import sample from './accounts.json' with { type: 'json' }
import { worldForAccounts } from './accounts.ts'

async function restored(space = 'people') {
  const advance = stopClock()
  advance(sample.at - Date.now())
  const world = await worldForAccounts()
  const { credentialStore } = (await world.start()).securityManager
  for (const [id, data] of Object.entries(sample.sessions)) world.sessions.entries.set(id, JSON.stringify(data))
  for (const [key, { value, expiresAt }] of Object.entries(sample.credentials))
    await credentialStore.compareAndSet(key, undefined, value, expiresAt)
  const site = await world.startShop(undefined, space)
  const visitor = (name) => {
    const client = site.client()
    for (const [, key, value] of sample.cookies[name].matchAll(/([^=; ]+)=([^;]*)/g)) client.jar.set(key, { value })
    return client
  }
  return { ...world, ...site, advance, visitor }
}

test('a login has its way, provider, display name and renewed attributes', async () => {
  const { run, visitor } = await restored()
  const describe = ({ principal, displayName, attributes, activeLogin: { way, provider } }) => ({
    principal,
    displayName,
    team: attributes.team,
    way,
    provider,
  })
  expect(await run(visitor('ann'), describe)).toEqual({ principal: '3', displayName: 'ANN', team: 'blue', way: 'form' })
  expect(await run(visitor('token'), describe)).toMatchObject({ principal: '3', displayName: 'ANN' })
  expect(await run(visitor('employee'), describe)).toMatchObject({ principal: 'corp:7', way: 'oidc', provider: 'corp' })
})

test('a limit still limits, and a tagged grant is still literal', async () => {
  const { run, visitor } = await restored()
  const rights = (subject) => ({
    read: subject.isPermitted('doc:read'),
    write: subject.isPermitted('doc:write'),
    editor: subject.hasRole('editor'),
    starFile: subject.isPermitted(permission`file:read:${'*'}`),
    anyFile: subject.isPermitted('file:read:7'),
  })
  expect(await run(visitor('zoe'), rights)).toMatchObject({ read: true, write: false, editor: false })
  expect(await run(visitor('max'), rights)).toMatchObject({ starFile: true, anyFile: false })
})

test('a reset that was cut short has ended the older login, and ends those of meanwhile with its write', async () => {
  const { visitor, loggedIn, set } = await restored()
  expect(await visitor('older').who()).toBe(null)
  const meanwhile = [visitor('between'), await loggedIn('eve')]
  for (const client of meanwhile) expect(await client.who()).toBe('4')
  await set('eve', 'password', GOOD)
  for (const client of meanwhile) expect(await client.who()).toBe(null)
})

test('adopted and new factors log in, and an adopted one that was removed does not', async () => {
  const { begin, client } = await restored()
  const give = async (kind, body) => outcomeOf(await post(await begin(), `/login/${kind}`, body))
  expect(await give('totp', { code: sample.code })).toBe(204)
  expect(await give('recovery', { code: sample.recoveryCode })).toBe(204)
  expect(await give('passkey', sample.removedPasskey)).toMatch(/^401/)
  expect((await post(client(), '/login/passkey', sample.passkey)).status).toBe(204)
})

test('a closing, a twin and the name of a token still hold', async () => {
  const { tryPassword, accounts, set, signUp } = await restored()
  expect(await accounts.find('2')).toMatchObject({ closed: true })
  await set('ida', 'password', 'another')
  expect(await tryPassword('ida')).toBe(SECOND_STEP)
  expect(await signUp('robot', 'robot@example.com')).toBe(409)
})

test('a sign-up that was cut short is finished by its first login', async () => {
  const { add, advance, loggedIn, tryPassword, visitor } = await restored()
  await add('cy', { email: 'new@example.com' })
  expect(await tryPassword('cy')).toBe('503 UNAVAILABLE')
  advance(MINUTE / 2)
  expect(await factorsOf(await loggedIn('cy'))).toEqual([])
  expect(await visitor('gone').who()).toBe(null)
})

test('a reset link works', async () => {
  const { useReset, tryPassword } = await restored()
  expect(await useReset(sample.link)).toBe(204)
  expect(await tryPassword('sam', GOOD)).toBe(204)
})

test('the ids in logins, factors and links keep them from other accounts', async () => {
  const { db, advance, visitor, client, useReset, tryPassword } = await restored()
  await db.admin("update users set uid = 'another ' || uid")
  expect(await useReset(sample.link)).toBe(400)
  expect((await post(client(), '/login/passkey', sample.passkey)).status).toBe(401)
  expect(await tryPassword()).toBe(204)
  advance(MINUTE)
  for (const name of ['ann', 'token']) expect(await visitor(name).who()).toBe(null)
})

test('the record of spaces shows that the application has had another', async () => {
  const { tryPassword, log } = await restored('others')
  expect(await tryPassword('bob')).toBe(204)
  expect(log.join('\n')).toContain('has had the accountSpace "people"')
})
