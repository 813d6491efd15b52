import onHeaders from 'on-headers'
import type { LoginService } from '../../login/login-service.js'
import type { Exchange } from '../exchange.js'
import { beforeSessionCookie, type LiveSession, type SessionRequest, suspendSavingWhile } from './express-session.js'
import { keepFromSharedCaches } from './private-answer.js'
import type { RequestSession } from './request-session.js'
import type { SessionSlot } from './session-slot.js'
import { isSuperseded, supersede } from './superseded.js'

const POLL_MILLIS = 250

/** Sees what the application and express-session do with a `req.session` that holds a login. */
export class SessionWatch {
  /** `abandon` logs out, and leaves the session alone. */
  constructor(
    private readonly exchange: Exchange,
    private readonly session: RequestSession,
    private readonly slot: SessionSlot,
    private readonly abandon: () => Promise<void>,
  ) {
    onHeaders(exchange.res, () => this.#atHeaders())
  }

  /** `req.session.destroy()` is how Express applications log out. Without this, the token would log them in again. */
  catchDestroy(live: LiveSession): void {
    const { destroy } = live
    const value = (done?: (error?: unknown) => void) => {
      this.session.noteDestroyed()
      const ending = this.abandon()
      ending.catch((error) => this.#failed(error))
      return destroy.call(live, (error) => void ending.then(() => done?.(error), done))
    }
    Object.defineProperty(live, 'destroy', { value, configurable: true, writable: true })
  }

  /**
   * A remembered visitor's new cookie leaves with the answer, by when somebody else may have logged in with that
   * browser. It is not sent if this login has ended by then.
   */
  suspendSavingOnceEnded(logins: LoginService): void {
    const { req, res } = this.exchange
    const login = this.slot.held?.login
    if (!login) return
    suspendSavingWhile(req, () => isSuperseded(login.id))
    const poll = async () => {
      if (res.headersSent || req.socket.destroyed) return
      if (await logins.registry.revocations.hasEnded(login)) supersede(login.id)
      else later()
    }
    const later = () => setTimeout(() => poll().catch((error) => this.#failed(error)), POLL_MILLIS).unref()
    later()
  }

  #atHeaders(): void {
    const { res, site } = this.exchange
    const req: SessionRequest = this.exchange.req
    if (!this.slot.held) return
    if (this.slot.isIntact) beforeSessionCookie(res, () => keepFromSharedCaches(res))
    else if (req.session || site.parts.session.unset === 'destroy') this.abandon().catch((error) => this.#failed(error))
    // Whether an unset `req.session` is destroyed or kept is an option that we cannot see.
    else res.once('close', () => this.#abandonIfGone().catch((error) => this.#failed(error)))
  }

  async #abandonIfGone(): Promise<void> {
    const { stored } = this.session
    if (stored && !(await this.session.fetch(stored.id))) await this.abandon()
  }

  #failed(error: unknown): void {
    this.exchange.site.services.log.failure('unavailable', error)
  }
}
