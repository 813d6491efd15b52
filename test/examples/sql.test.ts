import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import request from 'supertest'
import { afterAll, beforeAll, expect, test } from 'vitest'

let server: ReturnType<typeof spawn>
let url: string
let errors = ''

beforeAll(async () => {
  const script = fileURLToPath(new URL('../../examples/sql/server.js', import.meta.url))
  server = spawn(process.execPath, [script], { env: { ...process.env, PORT: '0' } })
  server.stderr.on('data', (data) => {
    errors += data
  })
  const [output] = await Promise.race([once(server.stdout, 'data'), once(server, 'close')])
  url = /http:\S+/.exec(output)?.[0]
  expect(url, errors).toBeDefined()
})
afterAll(() => void server.kill())

async function submit(path, username, password, status) {
  const agent = request.agent(url)
  await agent.post(path).type('form').send({ username, password }).expect(status)
  return agent
}

test('the legacy account is upgraded by its first good login', async () => {
  const ann = await submit('/login', 'ann', 'ann-password', 302)
  await request(url).post('/login').send({ username: 'lee', password: 'wrong' }).expect(401)
  await ann.get('/admin').expect(200, /lee: editor \(MD5\)/)
  const lee = await submit('/login', 'lee', 'lee-password', 302)
  await ann.get('/admin').expect(200, /lee: editor \(Argon2id\)/)
  await lee.get('/articles/new').expect(200)
  await lee.get('/admin').expect(403)
  await (await submit('/login', 'lee', 'lee-password', 302)).get('/articles').expect(200)
})

test('someone who signs up may read, and write once made an editor', async () => {
  const bob = await submit('/signup', 'bob', 'bob-password', 303)
  await bob.get('/articles').expect(200)
  await bob.get('/articles/new').expect(403)
  await bob.post('/admin/editors').type('form').send({ username: 'bob' }).expect(403)
  const ann = await submit('/login', 'ann', 'ann-password', 302)
  await ann.post('/admin/editors').type('form').send({ username: 'nobody' }).expect(404)
  await ann.post('/admin/editors').type('form').send({ username: 'bob' }).expect(303)
  await bob.get('/articles/new').expect(200)
})

test('sign-up refuses a taken name, a bad name and a short password', async () => {
  await submit('/signup', 'ann', 'another-password', 409)
  await submit('/signup', '<b>', 'long-enough', 400)
  await submit('/signup', 'cy', 'short', 400)
  await request(url).post('/signup').expect(400)
})

test('nothing was logged', () => expect(errors).toBe(''))
