import { IncomingMessage } from 'node:http'
import type { WebRequest, WebResponse } from './http.js'

const NEEDS_IT = Number.parseInt(process.versions.node, 10) <= 22

/**
 * Express changes the prototype of every request and response. Up to Node 22, V8 then builds a new hidden class for
 * each property that anybody adds to one, and no inline cache ever hits. Taking a property off and putting it back
 * turns the object into a hash table, which is cheaper for us and for all that runs after us. On Node 24 it is dearer.
 */
export function steadyShapes(req: WebRequest, res: WebResponse): void {
  if (!NEEDS_IT || Object.getPrototypeOf(req) === IncomingMessage.prototype) return
  putBack(req, 'httpVersionMinor')
  putBack(res, 'sendDate')
}

function putBack(object: object, name: string): void {
  const descriptor = Object.getOwnPropertyDescriptor(object, name)
  if (descriptor && Reflect.deleteProperty(object, name)) Object.defineProperty(object, name, descriptor)
}
