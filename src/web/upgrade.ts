import { type IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import type { Subject } from '../subject/subject.js'

export type UpgradeListener<Request = IncomingMessage> = (req: Request, socket: Duplex, head: Buffer) => unknown
export type UpgradeRequest = IncomingMessage & { subject: Subject }
export type Application = (req: IncomingMessage, res: ServerResponse) => unknown

/** @internal Upgrades on their way through an application, each with what to do once the rules pass it. */
export class Upgrades {
  readonly #pending = new WeakMap<IncomingMessage, () => unknown>()

  /** Going through the application gives the upgrade its `trust proxy`, its own express-session and the mount. */
  listener(app: Application, accept: UpgradeListener<UpgradeRequest>): UpgradeListener {
    return (req, socket, head) => {
      const { url } = req
      const res = new ServerResponse(req)
      // Node leaves an upgraded socket without an error listener.
      socket.on('error', () => socket.destroy())
      res.shouldKeepAlive = false
      res.once('finish', () => (socket as Socket).destroySoon())
      try {
        res.assignSocket(socket as Socket)
      } catch {
        // An earlier request on this connection is still being answered.
        socket.destroy()
        return
      }
      this.#pending.set(req, () => {
        res.detachSocket(socket as Socket)
        req.url = url
        return accept(req as UpgradeRequest, socket, head)
      })
      app(req, res)
    }
  }

  acceptorOf(req: IncomingMessage): (() => unknown) | undefined {
    return this.#pending.get(req)
  }
}
