import { inspect } from 'node:util'

/** What a visitor offers as proof. An application's own tokens need only these members. */
export interface AuthenticationToken {
  readonly principal?: string | undefined
  readonly credentials?: Uint8Array | string | undefined
  readonly rememberMe?: boolean
}

export class UsernamePasswordToken implements AuthenticationToken {
  readonly username: string
  readonly rememberMe: boolean
  readonly host: string | undefined
  readonly #password: Buffer

  /** Bytes are copied, so `clear()` leaves the caller's alone. */
  constructor(username: string, password: string | Uint8Array, options: { rememberMe?: boolean; host?: string } = {}) {
    // Values often come straight from a parsed body. One of another type becomes empty, which never logs in.
    this.username = typeof username === 'string' ? username : ''
    this.#password = Buffer.from(typeof password === 'string' || password instanceof Uint8Array ? password : '')
    this.rememberMe = options.rememberMe === true
    this.host = options.host
  }

  get principal(): string {
    return this.username
  }

  /** The password, as UTF-8. */
  get credentials(): Buffer {
    return this.#password
  }

  /** Zeroes the password's bytes. */
  clear(): void {
    this.#password.fill(0)
  }

  toString(): string {
    return `UsernamePasswordToken(${JSON.stringify(this.username)})`
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString()
  }
}

/** The value of an `Authorization: Bearer` header. It has no principal until a realm finds one. */
export class BearerToken implements AuthenticationToken {
  readonly host: string | undefined
  readonly #token: string

  constructor(token: string, options: { host?: string } = {}) {
    this.#token = typeof token === 'string' ? token : ''
    this.host = options.host
  }

  get token(): string {
    return this.#token
  }

  get credentials(): string {
    return this.#token
  }

  toString(): string {
    return 'BearerToken'
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString()
  }
}
