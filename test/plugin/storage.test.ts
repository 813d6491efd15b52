import { readFileSync } from 'node:fs'
import session from 'express-session'
import { defineRealm, MemoryCredentialStore } from 'express-shiro'
import { definePlugin } from 'express-shiro/plugin'
import { expect, test } from 'vitest'
import { load } from '../support/config.ts'

const ANN = { realm: 'users', principal: 'ann' }

function application(store, { main = '', name = 'cards', row = { id: 1 } } = {}) {
  const accountOf = (principal) => ({ principal, ...row })
  const given = { forgotten: [] }
  const setup = ({ records, store }) => {
    Object.assign(given, { records: records(), store: store() })
    return { forget: ({ realm, principal }) => given.forgotten.push({ realm, principal }) }
  }
  const { securityManager } = load(`[main]\nsecurityManager.credentialStore = $store\n${main}`, {
    objects: { store, users: defineRealm({ find: accountOf, get: accountOf }) },
    plugins: [definePlugin({ name, setup })],
    session: { store: new session.MemoryStore(), secret: 'a secret that is long enough for this' },
  })
  return Object.assign(given, { securityManager })
}

test("a plug-in's keys are its own, even under the name of a built-in feature", async () => {
  const store = new MemoryCredentialStore()
  await store.compareAndSet('factors:challenge-key', undefined, 'secret')
  const [cards, factors] = [application(store), application(store, { name: 'factors' })]
  await cards.store.compareAndSet('challenge-key', undefined, 'mine')
  expect(await factors.store.get('challenge-key')).toBeUndefined()
  expect(await store.get('plugin:cards:challenge-key')).toBe('mine')
})

test('changes of a record at once are all kept', async () => {
  const { records } = application(new MemoryCredentialStore())
  await Promise.all(Array.from({ length: 8 }, () => records.update(ANN, (count = 0) => count + 1)))
  expect(await records.get(ANN)).toBe(8)
})

test('a record does not count for a later account of the name', async () => {
  const row = { id: 1 }
  const { records } = application(new MemoryCredentialStore(), { row })
  await records.update(ANN, () => 'first')
  row.id = 2
  expect(await records.get(ANN)).toBeUndefined()
  row.id = undefined
  await expect(records.get(ANN)).rejects.toMatchObject({ code: 'ERR_SHIRO_UNAVAILABLE' })
})

test('forgetting an account removes its record in one account space, and tells the plug-in', async () => {
  const store = new MemoryCredentialStore()
  const inSpace = (id, space) =>
    application(store, { main: `securityManager.applicationId = ${id}\nsecurityManager.accountSpace = ${space}` })
  const [shop, blog, office] = [inSpace('shop', 'customers'), inSpace('blog', 'customers'), inSpace('office', 'staff')]
  await shop.records.update(ANN, () => 'customer')
  expect({ blog: await blog.records.get(ANN), office: await office.records.get(ANN) }).toEqual({
    blog: 'customer',
    office: undefined,
  })
  await office.records.update(ANN, () => 'staff')
  await blog.securityManager.accounts.forget('ann', { realm: 'users' })
  expect({ shop: await shop.records.get(ANN), office: await office.records.get(ANN) }).toEqual({
    shop: undefined,
    office: 'staff',
  })
  expect(blog.forgotten).toEqual([ANN])
})

// Never change the sample: it is what a release has stored.
test('a stored record opens', async () => {
  const store = new MemoryCredentialStore()
  const { key, value } = JSON.parse(readFileSync(new URL('../formats/plugin-record.json', import.meta.url), 'utf8'))
  await store.compareAndSet(key, undefined, value)
  expect(await application(store).records.get(ANN)).toEqual({ number: '7' })
})
