import { readFileSync } from 'node:fs'
import session from 'express-session'
import { defineRealm, MemoryCredentialStore } from 'express-shiro'
import { definePlugin } from 'express-shiro/plugin'
import { expect, test } from 'vitest'
import { failureOf, load } from '../support/config.ts'
import { withParts } from './support.ts'

const ANN = { realm: 'users', principal: 'ann' }

function application(store, { main = '', name = 'cards', row = { id: 1 }, parts, classes, hasRecords = true } = {}) {
  const accountOf = (principal) => ({ principal, ...row })
  const given = { forgotten: [] }
  const setup = (setup) => {
    Object.assign(given, { setup, records: hasRecords && setup.records(), store: setup.store() })
    return { ...parts, forget: ({ realm, principal }) => given.forgotten.push({ realm, principal }) }
  }
  const { securityManager } = load(`[main]\nsecurityManager.credentialStore = $store\n${main}`, {
    objects: { store, users: defineRealm({ find: accountOf, get: accountOf }) },
    plugins: [definePlugin({ name, classes, setup })],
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

class WordFactor {
  enrolledKinds = () => []
  supports = () => false
  verify() {}
  remove() {}
}
const step = { kind: 'word', factor: new WordFactor(), form() {}, token() {}, link() {} }

test.each([
  ['a second step', { parts: { secondSteps: [step] } }, ''],
  ['a factor', { classes: [{ names: ['Word'], type: WordFactor }] }, 'word = Word\nsecurityManager.factors = $word'],
])("with %s and no account space, another application's record is not taken for none", async (_, options, main) => {
  const store = new MemoryCredentialStore()
  const named = (id, more = '', row) =>
    application(store, { ...options, row, main: `${main}\nsecurityManager.applicationId = ${id}\n${more}` })
  const [shop, blog] = [named('shop'), named('blog')]
  await shop.records.update(ANN, () => 'word')
  const refusal = { code: 'ERR_SHIRO_UNAVAILABLE', message: expect.stringContaining('securityManager.accountSpace') }
  await expect(blog.records.get(ANN)).rejects.toMatchObject(refusal)
  await expect(blog.records.update(ANN, () => 'other')).rejects.toMatchObject(refusal)
  await blog.securityManager.accounts.forget('ann', { realm: 'users' })
  expect({
    own: await shop.records.get(ANN),
    ofOtherName: await blog.records.get({ ...ANN, principal: 'bob' }),
    ofOtherId: await named('wiki', '', { id: 2 }).records.get(ANN),
    inSpace: await named('office', 'securityManager.accountSpace = staff').records.get(ANN),
  }).toEqual({ own: 'word', ofOtherName: undefined, ofOtherId: undefined, inSpace: undefined })
})

test("without a factor, another application's record does not count", async () => {
  const store = new MemoryCredentialStore()
  const [shop, blog] = ['shop', 'blog'].map((id) =>
    application(store, { main: `securityManager.applicationId = ${id}` }),
  )
  await shop.records.update(ANN, () => 'key')
  expect(await blog.records.get(ANN)).toBeUndefined()
  expect(await blog.records.update(ANN, () => 'own')).toBe('own')
})

test.each(['ann', undefined, { principal: 'ann' }, { realm: 'users' }, { ...ANN, id: 1 }])(
  'no call takes %o for an account',
  async (account) => {
    const { records, setup } = application(new MemoryCredentialStore())
    const { accounts } = setup.site
    const refusal = { name: 'TypeError', message: expect.stringMatching(/^an account/) }
    for (const name of ['get', 'update', 'remove'])
      await expect(
        records[name](account, () => 1),
        name,
      ).rejects.toMatchObject(refusal)
    for (const name of ['withId', 'hasPassword', 'passwordOf'])
      await expect(accounts[name](account), name).rejects.toMatchObject(refusal)
    expect(() => accounts.owns(account, undefined, 'a key')).toThrow(TypeError)
  },
)

test.each(['records', 'store', 'outbox', 'signUps', 'needHashing'])('%s() throws once setup has returned', (name) => {
  const { setup } = application(new MemoryCredentialStore(), { hasRecords: false })
  expect(() => setup[name]()).toThrow(`calls ${name}() after its setup`)
})

test('a second records() stops start-up', () => {
  const twice = withParts(({ records }) => void [records(), records()])
  const options = { ...twice, objects: { store: new MemoryCredentialStore() } }
  expect(failureOf('[main]\nsecurityManager.credentialStore = $store', options).reason).toContain('records() twice')
})

test('a record is forgotten also while the file does not turn its plug-in on', async () => {
  const store = new MemoryCredentialStore()
  const { records } = application(store)
  await records.update(ANN, () => 'kept')
  await application(store, { hasRecords: false }).securityManager.accounts.forget('ann', { realm: 'users' })
  expect(await records.get(ANN)).toBeUndefined()
})

// Never change the sample: it is what a release has stored.
test('a stored record opens', async () => {
  const store = new MemoryCredentialStore()
  const { key, value } = JSON.parse(readFileSync(new URL('../formats/plugin-record.json', import.meta.url), 'utf8'))
  await store.compareAndSet(key, undefined, value)
  expect(await application(store).records.get(ANN)).toEqual({ number: '7' })
})
