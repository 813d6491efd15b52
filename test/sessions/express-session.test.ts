import session from 'express-session'
import { describe, expect, test } from 'vitest'
import { differencesOf } from '../../src/web/sessions/express-session-check.ts'
import { DEFAULT_STORE, sessionSite, THEIRS } from './site.ts'

describe('what we assume of express-session', () => {
  test('holds for the installed one', () => {
    expect(differencesOf(session)).toEqual([])
  })

  test.each([
    ['its middleware has another name', (options) => session(options).bind(null)],
    ['its option "cookie" cannot be a function', (options) => session({ ...options, cookie: {} })],
    [
      'it fails with "gone"',
      () => {
        throw new Error('gone')
      },
    ],
  ])('is found not to hold when %s', (difference, library) => {
    expect(differencesOf(library)).toEqual([difference])
  })

  test("is warned of once, if the application's own copy differs", async () => {
    const library = (options) => {
      const inner = session(options)
      return (req, res, next) =>
        inner(req, res, () => {
          req.session.cookie = { toJSON: () => ({}) }
          next()
        })
    }
    const before = (app) => app.use(library({ secret: 's', resave: false, saveUninitialized: false }))
    const { client, log } = await sessionSite(DEFAULT_STORE, '', { before })
    for (let count = 0; count < 2; count++) await client().get('/')
    expect(log).toEqual([expect.stringMatching(/has no originalMaxAge.*\[express-session-differs\]/)])
  })
})

describe("a forged duplicate of the application's cookie", () => {
  const forgedFrom = ({ cookie }) => cookie.replace(/\.[^.]*$/, '.forged')

  test('stores nothing, and is given no cookie', async () => {
    const { loggedIn, client, store } = await sessionSite(THEIRS)
    const cookie = `connect.sid=s%3Adead.x; ${forgedFrom(await loggedIn())}`
    const before = store.sessions
    expect(await client().get('/', { cookie })).toMatchObject({ json: { principal: null }, cookies: [] })
    expect(store.sessions).toEqual(before)
  })

  test("leaves the visitor's own session in use", async () => {
    const { loggedIn, client } = await sessionSite(THEIRS)
    const shopper = client()
    await shopper.get('/put?cart=mine')
    const cookie = `${shopper.cookie}; ${forgedFrom(await loggedIn())}`
    expect((await client().get('/data', { cookie })).json.raw).toBe('mine')
  })
})
