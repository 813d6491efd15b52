import { hash } from 'node:crypto'
import { isSameUser, type Login } from '../../login/login.js'
import type { LoginService } from '../../login/login-service.js'
import { type PendingLogin, readPending } from '../../login/pending-login.js'
import type { SessionEnd, SessionPlace } from '../../login/session-life.js'
import {
  readSessionLogin,
  type SessionLogin,
  sessionLoginText,
  type Via,
  versionFor,
} from '../../login/stored-login.js'
import { endOf, idleRule, isLease, isRecent, leaseOf } from '../../session/lease.js'
import { newOrderedId } from '../../session/record-keys.js'
import { isAttribute, isSlot, type SessionData } from '../../session/session.js'
import type { SecurityServices } from '../../subject/services.js'
import { type Awaitable, andThen } from '../../support/awaitable.js'
import type { RequestSession, StoredSession } from './request-session.js'

/** One application's part of a request's session. */
export class SessionSlot {
  /** The login that it holds. During an outage, that may not have been found to count. */
  held: SessionLogin | undefined

  constructor(
    readonly name: string,
    private readonly session: RequestSession,
    private readonly logins: LoginService,
    private readonly services: SecurityServices,
  ) {}

  get pending(): PendingLogin | undefined {
    return readPending(this.session.data?.[this.#pendingName])
  }

  /** Whether the application has left the login in `req.session`. */
  get isIntact(): boolean {
    return readSessionLogin(this.session.data?.[this.name])?.id === this.held?.id
  }

  /** A session that still counts is kept alive, and one that does not is destroyed. An outer slot has done that. */
  resume(nested: boolean): Awaitable<SessionLogin | undefined> {
    const { stored } = this.session
    if (!stored) return undefined
    const held = this.#heldIn(stored.data)
    this.held = held
    if (!held && nested) return undefined
    const resuming = held ? this.logins.life.resume(held, this.#placeOf(stored.data)) : this.#resumeAnonymous(stored)
    return andThen(resuming, (state): Awaitable<SessionLogin | undefined> => {
      if (typeof state === 'string') return this.#drop(stored, state)
      this.held = state
      return state
    })
  }

  /** The login of another session that the request names, if it counts. Nothing is changed. */
  async liveLoginIn(data: SessionData): Promise<Login | undefined> {
    const held = this.#heldIn(data)
    const state = held && (await this.logins.life.resume(held, this.#placeOf(data), false))
    return typeof state === 'object' ? state.login : undefined
  }

  /** Stores a login under a new session id. `before` runs once it is stored, and its failure undoes that. */
  async establish(
    login: Login,
    { via, vouched = false }: { via: Via; vouched?: boolean | undefined },
    before: (held: SessionLogin, place: SessionPlace) => Promise<void>,
  ): Promise<void> {
    const { session, name } = this
    const present = session.open()
    const place = this.#placeOf(present)
    const at = Date.now()
    const held: SessionLogin = {
      v: versionFor(login),
      id: newOrderedId(),
      via,
      at,
      until: at + this.services.idleMillis,
      login,
    }
    const former = readSessionLogin(present[name])
    const sameUser = !former || isSameUser(former.login, login)
    const { passport, [this.#pendingName]: _, ...data } = contentsOf(present)
    // passport's user is this one only if the application has said so.
    const kept = { ...(sameUser && data), ...(vouched && passport !== undefined && { passport }) }
    await session.replace({ ...kept, [name]: sessionLoginText(held) }, async () => {
      await before(held, place)
      if (!sameUser) session.announceEnd('onStop', present)
    })
    this.held = held
  }

  /** What the login may do has changed, so the session gets a new id. */
  async update(login: Login): Promise<void> {
    const held = { ...(this.held as SessionLogin), login }
    await this.#rewrite({ [this.name]: sessionLoginText(held) })
    this.held = held
    await this.logins.registry.enter(this.logins.life.entryFor(held, this.#placeOf(this.session.open()), Date.now()))
  }

  holdPending(pending: PendingLogin): Promise<void> {
    return this.#rewrite({ [this.#pendingName]: pending })
  }

  get #pendingName(): string {
    return `shiro:#pending:${this.name}`
  }

  #rewrite(changes: SessionData): Promise<void> {
    return this.session.replace({ ...contentsOf(this.session.open()), ...changes }, () => {})
  }

  #heldIn(data: SessionData): SessionLogin | undefined {
    const held = readSessionLogin(data[this.name])
    return held && this.services.presenceOf(held.login) !== 'foreign' ? held : undefined
  }

  #placeOf(data: SessionData): SessionPlace {
    const { session } = this
    // express-session ends a session that has been idle for its cookie's maxAge, and so does ours.
    const cookie = (leaseOf(data) ?? data.cookie) as { originalMaxAge?: unknown } | undefined
    const entryMillis = Math.min(this.services.idleMillis, Number(cookie?.originalMaxAge) || Number.POSITIVE_INFINITY)
    const idle = idleRule(session.isExpiredByUs ? entryMillis : this.services.idleMillis, entryMillis)
    return { slot: this.name, idle, prolong: () => session.prolong() }
  }

  /** An anonymous session of the application's own express-session is not ours to end. */
  #resumeAnonymous({ id, data }: StoredSession): Awaitable<SessionEnd | undefined> {
    const written = this.session.isExpiredByUs && leaseOf(data)
    if (!isLease(written)) return undefined
    const { idle, prolong } = this.#placeOf(data)
    const { records } = this.session
    const now = Date.now()
    if (isRecent(written, idle, now)) return undefined
    const activityId = hash('sha256', id)
    const note = async (): Promise<undefined> => {
      const noting = [records.noteActivity(activityId, { at: now, until: now + idle.lifeMillis }), prolong()]
      await Promise.all(noting).catch((error) => this.services.log.failure('a session could not be kept alive', error))
    }
    return andThen(records.lastActivity(activityId, written), (latest) => {
      if (isRecent(latest, idle, now)) return undefined
      return endOf(latest, idle.lifeMillis) <= now ? 'expired' : note()
    })
  }

  /** While another application's login lives in the session, ours just stays in it, dead. */
  async #drop({ data }: StoredSession, state: SessionEnd): Promise<undefined> {
    this.held = undefined
    const others = Object.keys(data).filter((name) => isSlot(name) && name !== this.name)
    const asking = others.map(async (name) => {
      const held = readSessionLogin(data[name])
      if (!held || (await this.logins.registry.revocations.isOver(held.login))) return false
      return (await this.session.records.lastActivity(held.id, held)).until > Date.now()
    })
    if (!(await Promise.all(asking)).includes(true)) {
      await this.session.discard(state === 'expired' ? 'onExpiration' : 'onStop')
    }
    return undefined
  }
}

function contentsOf(session: SessionData): SessionData {
  return Object.fromEntries(Object.entries(session).filter(([name]) => isAttribute(name) || isSlot(name)))
}
