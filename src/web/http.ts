import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AuthenticationError } from '../errors.js'
import type { Subject } from '../subject/subject.js'

/** Plain Node types, so that Express 4, Express 5 and Connect all fit. */
export type Middleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => unknown

/** A filter that takes arguments. A plain middleware function is one that takes none. */
export interface Filter {
  enabled?: boolean
  /** Called once for each rule that names the filter, at load. Throw to refuse the arguments. */
  middleware(args: readonly string[]): Middleware
}

/** @internal What we, Express and its middleware may have put on a request. */
export type WebRequest = IncomingMessage & {
  subject?: Subject
  loginFailure?: AuthenticationError
  app?: { get?(setting: string): unknown }
  baseUrl?: string
  originalUrl?: string
  params?: Record<string, unknown>
  secure?: boolean
  ip?: string
  body?: unknown
}

/** @internal */
export type WebResponse = ServerResponse & { locals?: Record<string, unknown> }
