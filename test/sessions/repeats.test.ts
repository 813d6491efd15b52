// What is remembered from one request to the next must never change an answer.
import { expect, test, vi } from 'vitest'
import { TimedStore } from '../../src/session/timed-store.ts'
import { Log } from '../../src/support/log.ts'
import { Memo } from '../../src/support/memo.ts'
import { signal, start } from '../support/web.ts'
import { DEFAULT_STORE, OURS, sessionSite, THEIRS } from './site.ts'

test('a URL that comes again is judged by the method that it comes with', async () => {
  const { client } = await start('[urls]\nGET /doc = anon\n/** = noAccess')
  const statuses = []
  for (const method of ['GET', 'DELETE', 'GET', 'DELETE']) statuses.push((await client().send(method, '/doc')).status)
  expect(statuses).toEqual([200, 403, 200, 403])
})

test.each([OURS, DEFAULT_STORE])('a known cookie counts only under its own name, with %s', async (mode) => {
  const { loggedIn, client } = await sessionSite(mode)
  const { cookie } = await loggedIn()
  const who = async (header) => (await client().get('/', { cookie: header })).json.principal
  for (const header of [cookie, `a=b; ${cookie}; c=d`, cookie]) expect(await who(header)).toBe('ann')
  for (const header of [`x${cookie}`, `a=${cookie}`, `${cookie}x`]) expect(await who(header)).toBe(null)
})

test.each([OURS, THEIRS, DEFAULT_STORE])('a login that has often been seen ends at once, with %s', async (mode) => {
  const { loggedIn, securityManager } = await sessionSite(mode)
  for (const end of [() => securityManager.revoke('ann'), () => securityManager.revokeAll()]) {
    const ann = await loggedIn()
    expect([await ann.who(), await ann.who()]).toEqual(['ann', 'ann'])
    await end()
    expect(await ann.who()).toBe(null)
  }
})

test('a login that is seen while revokeAll() is under way ends all the same', async () => {
  const REQUESTS = 20
  const [allWait, go] = [signal(), signal()]
  let waiting = 0
  // Each request goes on one microtask after the last, so that one falls between any two steps.
  const before = (app) =>
    app.use('/late', async (_req, _res, next) => {
      const turns = ++waiting
      if (turns === REQUESTS) allWait.fire()
      await go
      for (let turn = 1; turn < turns; turn++) await undefined
      next()
    })
  const { loggedIn, securityManager } = await sessionSite(DEFAULT_STORE, '', { before })
  const ann = await loggedIn()
  const late = Array.from({ length: REQUESTS }, () => ann.get('/late'))
  await allWait
  go.fire()
  await Promise.all([securityManager.revokeAll(), ...late])
  expect(await ann.who()).toBe(null)
})

test('req.sessionStore refuses a session that noSessionCreation has left without an id', async () => {
  const routes = (app) =>
    app.get('/api/save', (req, res) =>
      req.sessionStore.set(req.sessionID, req.session, (error) => res.json(error?.name)),
    )
  const { client, store } = await sessionSite(OURS, '', { routes })
  expect([(await client().get('/api/save')).json, store.sessions]).toEqual(['DisabledSessionError', []])
})

test("a change deep in one request's session reaches no other before it is saved", async () => {
  const routes = (app) => {
    app.get('/list', (req, res) => {
      req.session.list ??= []
      if (req.query.add) req.session.list.push(req.query.add)
      const { list } = req.session
      if (req.query.unsaved) req.session = null
      res.json([...list])
    })
  }
  const visitor = (await sessionSite(DEFAULT_STORE, '', { routes })).client()
  await visitor.get('/list?add=a')
  expect((await visitor.get('/list?add=b&unsaved=1')).json).toEqual(['a', 'b'])
  expect((await visitor.get('/list')).json).toEqual(['a'])
})

test.each(['{', '[]', '"x"', '{"v":2}'])('%s in the place of a login is none', async (text) => {
  const { loggedIn, store } = await sessionSite(THEIRS)
  const ann = await loggedIn()
  const [id, json] = [...store.entries].find(([, entry]) => typeof JSON.parse(entry).shiro === 'string')
  store.entries.set(id, JSON.stringify({ ...JSON.parse(json), shiro: text }))
  expect(await ann.who()).toBe(null)
})

test('a store that answers one read twice has not answered the other', async () => {
  const get = (id, done) => {
    if (id === 'late') return void setImmediate(done, null, { late: true })
    done(null)
    done(null)
  }
  const store = new TimedStore({ get }, 10_000, new Log(console))
  expect(await store.getAll(['twice', 'late'])).toEqual([undefined, { late: true }])
})

test('a memo holds no more text than its limit', () => {
  const memo = new Memo(8)
  const held = () => ['aaaa', 'bbbb', 'cc', 'too long a text'].filter((text) => memo.get(text))
  for (const text of ['aaaa', 'bbbb']) memo.keep(text, true)
  expect(held()).toEqual(['aaaa', 'bbbb'])
  memo.keep('cc', true)
  expect(held()).toEqual(['cc'])
  memo.keep('too long a text', true)
  expect(held()).toEqual([])
})

test.each([
  ['stands still', 0],
  ['goes back', -5000],
])('the default store takes new logins after it has forgotten logouts, while the clock %s', async (_, step) => {
  const { loggedIn } = await sessionSite(DEFAULT_STORE, 'securityManager.sessionManager.maxSessions = 5')
  vi.setSystemTime(Date.now())
  for (let count = 0; count < 6; count++) await (await loggedIn('bob')).get('/logout')
  vi.setSystemTime(Date.now() + step)
  expect(await (await loggedIn()).who()).toBe('ann')
})
