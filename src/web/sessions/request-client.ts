import type { Login } from '../../login/login.js'
import type { Client } from '../../subject/carrier.js'
import type { Exchange } from '../exchange.js'
import type { WebRequest } from '../http.js'
import { clientAddress } from '../request-facts.js'

/** What a login and its events are told of the request. */
export class RequestClient implements Client {
  readonly request: WebRequest
  readonly host: string | undefined

  constructor(private readonly exchange: Exchange) {
    this.request = exchange.req
    this.host = clientAddress(exchange.req)
  }

  get path(): string {
    return this.exchange.shownPath
  }

  get userAgent(): string | undefined {
    return this.exchange.headers['user-agent']
  }

  /** A handler may check a password after it has answered, and that must not be dropped. */
  isWaiting(): boolean {
    const { req, res } = this.exchange
    return res.writableEnded || !(req.socket?.destroyed || res.destroyed)
  }

  rememberedLogin(): Promise<Login | undefined> {
    return this.exchange.carrier.rememberedLogin()
  }
}
