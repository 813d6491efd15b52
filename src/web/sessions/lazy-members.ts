import { IncomingMessage } from 'node:http'
import { findExchange } from '../find-exchange.js'
import { type SessionRequest, setPlain } from './live-session.js'

function startSession(req: SessionRequest): void {
  findExchange(req)?.keeper.session?.start()
}

/** For a request that is not ours, each behaves as a property that is not there. */
const MEMBERS: PropertyDescriptorMap = Object.fromEntries(
  (['session', 'sessionID', 'sessionStore'] as const).map((name) => [
    name,
    {
      configurable: true,
      get(this: SessionRequest) {
        startSession(this)
        const own = Object.getOwnPropertyDescriptor(this, name)
        return own && own.get !== MEMBERS[name]?.get ? this[name] : undefined
      },
      set(this: SessionRequest, value: unknown) {
        startSession(this)
        setPlain(this, name, value)
      },
    },
  ]),
)

/** The prototypes of requests that inherit the members. */
const served = new WeakSet<object>()

/** Whether another middleware has given the request one. It does not go through our own getter, which is slow. */
export function hasSession(req: SessionRequest): boolean {
  return (Object.hasOwn(req, 'session') || !served.has(Object.getPrototypeOf(req))) && req.session !== undefined
}

/**
 * Makes `req.session` start our express-session when it is first used. On Express, three more properties on every
 * request would cost more than all our other work, so they go on the prototype that all its applications share.
 */
export function offerSession(req: SessionRequest): void {
  // An earlier middleware's `req.session = undefined` would hide an inherited member.
  const isHidden = Object.hasOwn(req, 'session')
  const prototype: object = Object.getPrototypeOf(req)
  if (!isHidden && served.has(prototype)) return
  const shared = !isHidden && req.app && expressPrototype(prototype)
  if (shared && Object.keys(MEMBERS).every((name) => !(name in req) || served.has(shared))) {
    Object.defineProperties(shared, MEMBERS)
    served.add(shared).add(prototype)
  } else {
    Object.defineProperties(req, MEMBERS)
  }
}

function expressPrototype(level: object | null): object | undefined {
  if (level === null) return undefined
  const parent = Object.getPrototypeOf(level)
  return parent === IncomingMessage.prototype ? level : expressPrototype(parent)
}
