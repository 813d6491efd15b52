import type { EventEmitter } from 'node:events'
import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import type { Log } from '../../support/log.js'
import { findExchange } from '../find-exchange.js'
import type { WebRequest } from '../http.js'
import { isForEngineIo } from '../request-facts.js'
import { isGuarded, type Upgrades } from '../upgrade.js'

/** Nothing else tells socket.io's listener from another. It guards its own path if it was given the middleware. */
const isEngineIos = (listener: unknown) => String(listener).includes('destroyUpgrade')

const observers = new WeakSet<object>()

const judgesOf = new WeakMap<EventEmitter, ((listener: object) => void)[]>()

/** With one listener for each server, since Node warns of a leak at the eleventh `shiro()`. */
function onNewUpgradeListener(server: EventEmitter, judge: (listener: object) => void): void {
  if (judgesOf.get(server)?.push(judge)) return
  const judges = [judge]
  judgesOf.set(server, judges)
  server.on('newListener', (event, listener) => {
    if (event === 'upgrade') for (const each of judges) each(listener)
  })
}

/** Looks out for WebSockets that no rule sees. */
export class UpgradeWatch {
  readonly #log: Log
  readonly #upgrades: Upgrades
  readonly #watched = new WeakSet<object>()
  #latest: unknown
  #hasEngineIo = false
  #servesEngineIo = false

  constructor(log: Log, upgrades: Upgrades) {
    this.#log = log
    this.#upgrades = upgrades
  }

  /** For every request, since only a request tells which server we are in. */
  see(req: WebRequest): void {
    const server = (req.socket as { server?: EventEmitter } | undefined)?.server
    if (server !== this.#latest) this.#watch(server)
    if (server && req.subject && findExchange(req) && this.#upgrades.endAtAnother(server)) this.#warnOfOuterGuard()
    // Only socket.io's engine gives a request `_query`.
    if (this.#hasEngineIo && '_query' in req) this.#servesEngineIo = true
  }

  #watch(server: EventEmitter | undefined): void {
    this.#latest = server
    if (typeof server?.listeners !== 'function' || this.#watched.has(server)) return
    this.#watched.add(server)
    for (const listener of server.listeners('upgrade')) this.#judge(server, listener)
    // http-proxy-middleware adds its listener during its first request.
    onNewUpgradeListener(server, (listener) => this.#judge(server, listener))
  }

  #judge(server: EventEmitter, listener: object): void {
    if (isEngineIos(listener)) this.#observe(server)
    else if (!observers.has(listener) && !isGuarded(server, listener)) {
      const effect = 'so WebSockets reach it whatever the rules say'
      this.#log.warnOnce(
        'unguarded-upgrades',
        `the server has an "upgrade" listener that is not the guard's, ${effect}. Call guard.protectUpgrades(server, app).`,
      )
    }
  }

  #observe(server: EventEmitter): void {
    const observer = (req: IncomingMessage, socket: Duplex) => {
      // Alone, it would leave the socket open for good.
      if (server.listeners('upgrade').every((listener) => observers.has(listener))) socket.destroy()
      else if (!this.#servesEngineIo && isForEngineIo(req)) setTimeout(() => this.#warnOfEngineIo(), 1000).unref()
    }
    this.#hasEngineIo = true
    observers.add(observer)
    server.on('upgrade', observer)
  }

  #warnOfOuterGuard(): void {
    const fix =
      "Give the outer one this one's rules for WebSockets, or call protectUpgrades on both if all are under this mount"
    this.#log.warnOnce(
      'unguarded-upgrades',
      `protectUpgrades was called on a shiro() that stands before this one, so WebSockets meet only that one's rules. ${fix}.`,
    )
  }

  #warnOfEngineIo(): void {
    if (this.#servesEngineIo) return
    this.#log.warnOnce(
      'unguarded-socket-io',
      'socket.io takes its requests before the application does, so no rule sees them. Call io.engine.use(guard).',
    )
  }
}
