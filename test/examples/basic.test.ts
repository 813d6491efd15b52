import { expect, test } from 'vitest'
import { startExample } from '../support/processes.ts'
import { basic, Client } from '../support/web.ts'

test('the basic example has a public page, a login, a page for one role and a stateless API', async () => {
  const client = new Client((await startExample('basic')).port)
  expect(await client.status('/')).toBe(200)
  expect((await client.get('/admin')).location).toBe('/login')
  expect((await client.login('ann', 'change-me')).location).toBe('/admin')
  expect((await client.get('/admin')).text).toContain('Only the role admin')

  const script = new Client(client.port)
  const headers = basic('bob', 'change-me-too')
  expect(await script.get('/api/notes', headers)).toMatchObject({
    status: 200,
    json: ['Water the plants'],
    cookies: [],
  })
  expect((await script.send('POST', '/api/notes', { headers, json: { text: 'hi' } })).status).toBe(403)
  expect(await script.status('/api/notes')).toBe(401)
})
