import { once } from 'node:events'
import { connect } from 'node:net'

export const ANSWER = '{"ok":true}'

/** Kept-alive loopback connections that each send one request at a time, and check every answer. */
export async function connections(port, count) {
  const sockets = Array.from({ length: count }, () => connect(port, '127.0.0.1').setEncoding('latin1').setNoDelay())
  await Promise.all(sockets.map((socket) => once(socket, 'connect')))
  const drive = (socket, next) =>
    new Promise((resolve, reject) => {
      let [text, expected] = ['']
      const send = () => {
        const request = next()
        if (!request) return resolve(socket.removeAllListeners('data'))
        expected = request.status ?? 200
        socket.write(
          `GET ${request.path} HTTP/1.1\r\nHost: bench\r\n${request.header ? `${request.header}\r\n` : ''}\r\n`,
        )
      }
      socket.on('data', (chunk) => {
        text += chunk
        const body = text.indexOf('\r\n\r\n') + 4
        if (body < 4 || text.length < body + Number(/content-length: (\d+)/i.exec(text)[1])) return
        const right = text.startsWith(`HTTP/1.1 ${expected}`) && (expected !== 200 || text.endsWith(ANSWER))
        if (!right) return reject(new Error(`expected ${expected}, got ${text}`))
        text = ''
        send()
      })
      send()
    })
  return {
    burst(total, requestAt) {
      let sent = 0
      return Promise.all(sockets.map((socket) => drive(socket, () => sent < total && requestAt(sent++))))
    },
    close: () => sockets.map((socket) => socket.destroy()),
  }
}
