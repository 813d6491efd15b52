import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { connect } from 'node:net'
import express from 'express'
import { DisabledSessionError, shiro } from 'express-shiro'
import { onTestFinished } from 'vitest'

export const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis))
export const basic = (name, password) => ({
  authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`,
})

/** A promise, and the function that settles it. */
export function signal() {
  let fire
  const fired = new Promise((resolve) => {
    fire = resolve
  })
  return Object.assign(fired, { fire })
}

export function recorder() {
  const lines = []
  return { lines, warn: (line) => lines.push(line), error: (line) => lines.push(line) }
}

/** Serves `app` on loopback until the test ends. */
export async function listen(app) {
  const server = createServer(app).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  return { server, port: server.address().port }
}

/** Answers with who the visitor is. `?do=session` asks for a session first. */
export function echo(req, res) {
  const { subject } = req
  try {
    if (req.url.includes('do=session')) subject.getSession()
  } catch (error) {
    if (!(error instanceof DisabledSessionError)) throw error
    res.statusCode = 409
    return res.end()
  }
  res.setHeader('content-type', 'application/json')
  const [authenticated, remembered] = [subject.isAuthenticated(), subject.isRemembered()]
  res.end(
    JSON.stringify({
      principal: subject.principal ?? null,
      authenticated,
      remembered,
      loginFailed: Boolean(req.loginFailure),
    }),
  )
}

/** A guarded application that ends in `echo`. `before` and `routes` add to it on either side of the guard. */
export async function start(ini, { framework = express, before, routes, mount = '/', ...options } = {}) {
  const logger = recorder()
  const errors = []
  const guard = shiro({ ...(ini === undefined ? {} : { ini }), logger, ...options })
  const app = framework()
  before?.(app)
  app.use(mount, guard)
  routes?.(app)
  app.use(echo)
  app.use((error, _req, res, _next) => {
    errors.push(error)
    if (res.headersSent) return
    res.statusCode = error.status ?? 500
    res.end(`handler: ${error.message}`)
  })
  const { server, port } = await listen(app)
  onTestFinished(() => guard.close())
  const { securityManager } = guard.environment
  return { app, guard, server, port, securityManager, errors, log: logger.lines, client: () => new Client(port) }
}

/** An HTTP client with a cookie jar. It sends paths as they are written, and follows no redirect. */
export class Client {
  jar = new Map()

  constructor(port) {
    this.port = port
  }

  /** Another client with the same cookies. */
  copy(port = this.port) {
    return Object.assign(new Client(port), { jar: new Map(this.jar) })
  }

  closeBrowser() {
    for (const [name, { until }] of this.jar) if (until === undefined) this.jar.delete(name)
    return this
  }

  get cookie() {
    const live = [...this.jar].filter(([, { until }]) => until === undefined || until > Date.now())
    return live.map(([name, { value }]) => `${name}=${value}`).join('; ')
  }

  get(path, headers) {
    return this.send('GET', path, { headers })
  }

  post(path, form, headers) {
    return this.send('POST', path, { form, headers })
  }

  login(username, password, more = {}) {
    return this.post('/login', { username, password, ...more })
  }

  async who(path = '/whoami') {
    return (await this.get(path)).json.principal
  }

  async status(path, headers) {
    return (await this.get(path, headers)).status
  }

  /** With the promise `bodyAfter`, the headers go at once and the body waits for it. */
  async send(method, path, { headers = {}, form, json, body, bodyAfter } = {}) {
    const type = json ? 'application/json' : form && 'application/x-www-form-urlencoded'
    const payload = json ? JSON.stringify(json) : form ? String(new URLSearchParams(form)) : body
    const all = {
      host: 'app.test',
      ...(type && { 'content-type': type }),
      ...(this.cookie && { cookie: this.cookie }),
      ...headers,
    }
    if (payload !== undefined && !all['transfer-encoding']) all['content-length'] = Buffer.byteLength(payload)
    const sent = request({ host: '127.0.0.1', port: this.port, method, path, headers: all, agent: false })
    if (bodyAfter) {
      // The server may have answered and hung up by then.
      sent.on('error', () => {}).flushHeaders()
      bodyAfter.then(() => sent.end(payload))
    } else sent.end(payload)
    const [res] = await once(sent, 'response')
    const cookies = res.headers['set-cookie'] ?? []
    for (const header of cookies) this.#keep(header)
    const text = Buffer.concat(await res.toArray()).toString()
    const isJson = text !== '' && /json/.test(res.headers['content-type'])
    return {
      status: res.statusCode,
      headers: res.headers,
      location: res.headers.location,
      cookies,
      text,
      json: isJson ? JSON.parse(text) : undefined,
    }
  }

  #keep(header) {
    const [, name, value] = /^([^=]+)=([^;]*)/.exec(header)
    const maxAge = /max-age=(-?\d+)/i.exec(header)?.[1]
    const expires = /expires=([^;]+)/i.exec(header)?.[1]
    const until = maxAge ? Date.now() + maxAge * 1000 : expires && Date.parse(expires)
    if (until <= Date.now()) this.jar.delete(name)
    else this.jar.set(name, { value, until })
  }
}

/** Writes a request line to a socket, past any client's normalising. */
export async function raw(port, target, method = 'GET') {
  const socket = connect(port, '127.0.0.1')
  socket.write(Buffer.from(`${method} ${target} HTTP/1.1\r\nHost: app.test\r\nConnection: close\r\n\r\n`, 'latin1'))
  const text = Buffer.concat(await socket.toArray()).toString()
  return { status: Number(text.split(' ', 2)[1]), body: text.slice(text.indexOf('\r\n\r\n') + 4) }
}
