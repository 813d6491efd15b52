import { randomUUID } from 'node:crypto'
import { isSameUser, type Login } from '../login/login.js'
import type { Candidate, LoginService } from '../login/login-service.js'
import { type PendingLogin, readPending } from '../login/pending-login.js'
import { type Session, type SessionData, sessionView } from '../session/session.js'
import type { LoginCarrier } from './carrier.js'
import type { SecurityServices } from './services.js'

interface LocalSession {
  id: string
  readonly data: SessionData
  readonly view: Session
}

/** For a Subject without HTTP: nothing outlives the object. */
export class LocalCarrier implements LoginCarrier {
  readonly client = undefined
  readonly slot = undefined
  #session: LocalSession | undefined
  #login: Login | undefined
  #pending: PendingLogin | undefined

  constructor(private readonly services: SecurityServices) {}

  get logins(): LoginService {
    return this.services.logins
  }

  get pending(): PendingLogin | undefined {
    return readPending(this.#pending)
  }

  begin({ login }: Candidate): Login {
    if (this.#login && !isSameUser(this.#login, login)) this.#session = undefined
    if (this.#session) this.#session.id = randomUUID()
    this.#login = login
    this.#pending = undefined
    return login
  }

  async update(): Promise<void> {}

  async holdPending(pending: PendingLogin): Promise<void> {
    this.#pending = pending
  }

  async loginFailed(): Promise<void> {}

  async logout(): Promise<void> {
    this.#session = undefined
    this.#login = undefined
    this.#pending = undefined
  }

  async endIfOwn({ id }: Login): Promise<void> {
    if (this.#login?.id === id) await this.logout()
  }

  getSession(create: boolean): Session | undefined {
    if (!this.#session && create) {
      const session: LocalSession = {
        id: randomUUID(),
        data: {},
        view: sessionView(
          () => session.id,
          () => session.data,
        ),
      }
      this.#session = session
    }
    return this.#session?.view
  }
}
