import type { EventEmitter } from 'node:events'
import { type IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import type { Subject } from '../subject/subject.js'

export type UpgradeListener<Request = IncomingMessage> = (req: Request, socket: Duplex, head: Buffer) => unknown
export type UpgradeRequest = IncomingMessage & { subject: Subject }
export type Application = (req: IncomingMessage, res: ServerResponse) => unknown

/** @internal What an upgrade goes through the application with. `accept` is for when the rules of `of`'s guard pass it. */
export type UpgradeResponse = ServerResponse & {
  pendingUpgrade?: { readonly of: Upgrades; readonly accept: () => unknown } | undefined
}

/** Of any guard. */
const guardedListeners = new WeakSet<object>()
const protectedServers = new WeakSet<object>()

/** @internal Whether `listener` hears only what the rules pass. */
export function isGuarded(server: EventEmitter, listener: object): boolean {
  return protectedServers.has(server) || guardedListeners.has(listener)
}

/** @internal A response with which an upgrade can be refused. Nothing if the socket is not free, which ends it. */
export function responseTo(req: IncomingMessage, socket: Duplex): ServerResponse | undefined {
  const res = new ServerResponse(req)
  // Node leaves an upgraded socket without an error listener.
  socket.on('error', () => socket.destroy())
  res.shouldKeepAlive = false
  res.once('finish', () => (socket as Socket).destroySoon())
  try {
    res.assignSocket(socket as Socket)
    return res
  } catch {
    // An earlier request on this connection is still being answered.
    socket.destroy()
    return undefined
  }
}

/** @internal Sends one guard's upgrades through an application, and knows which the rules have passed. */
export class Upgrades {
  readonly #passed = new WeakSet<IncomingMessage>()
  readonly #servers = new WeakSet<object>()

  /** Going through the application gives the upgrade its `trust proxy`, its own express-session and the mount. */
  listener(app: Application, accept: UpgradeListener<UpgradeRequest>): UpgradeListener {
    const listener: UpgradeListener = (req, socket, head) => {
      if (this.#passed.has(req)) return accept(req as UpgradeRequest, socket, head)
      const { url } = req
      const res: UpgradeResponse | undefined = responseTo(req, socket)
      if (!res) return undefined
      const pass = () => {
        res.pendingUpgrade = undefined
        this.#passed.add(req)
        res.detachSocket(socket as Socket)
        req.url = url
        return accept(req as UpgradeRequest, socket, head)
      }
      res.pendingUpgrade = { of: this, accept: pass }
      return app(req, res)
    }
    guardedListeners.add(listener)
    return listener
  }

  /** No listener can keep an event from the others, so this stands in front of them all, also those added later. */
  protect(server: EventEmitter, app: Application): void {
    if (typeof server?.emit !== 'function' || typeof server === 'function' || typeof app !== 'function')
      throw new TypeError('protectUpgrades() takes the HTTP server, which app.listen() returns, and the application')
    if (this.#servers.has(server)) return
    this.#servers.add(server)
    protectedServers.add(server)
    const emit = server.emit.bind(server)
    const gate = this.listener(app, (req, socket, head) => emit('upgrade', req, socket, head) || socket.destroy())
    server.emit = (event: string | symbol, ...args: unknown[]) => {
      if (event !== 'upgrade') return emit(event, ...args)
      gate(...(args as Parameters<UpgradeListener>))
      return true
    }
  }

  /** Whether upgrades stop at another guard, and so never come as far as this one if it stands behind that. */
  endAtAnother(server: object): boolean {
    return protectedServers.has(server) && !this.#servers.has(server)
  }

  hasPassed(req: IncomingMessage): boolean {
    return this.#passed.has(req)
  }
}
