import { endOf, type IdleRule, isRecent } from '../session/lease.js'
import type { Activity } from '../session/records.js'
import { type Awaitable, andThen, isPending } from '../support/awaitable.js'
import { renewalOf, renewed } from './account-review.js'
import { hasExpired, type Login, principalOf } from './login.js'
import type { ListedLogin } from './login-lists.js'
import type { LoginParts } from './login-parts.js'
import type { LoginRegistry } from './login-registry.js'
import type { SessionLogin } from './stored-login.js'

/** Where a session's login is kept. */
export interface SessionPlace {
  readonly slot: string
  readonly idle: IdleRule
  /** Moves on the expiry of the session's own entry in the store. */
  prolong(): Awaitable<unknown>
}

export type SessionEnd = 'ended' | 'expired'

/** For one that is alive, its login as the realms last described it. */
export type SessionState = SessionLogin | SessionEnd

interface Findings {
  readonly now: number
  readonly upkeep: boolean
  readonly ended: boolean
  readonly activity: Activity
}

const MOST_CONFIRMED = 50_000

/** Whether a session's login still counts, and the upkeep of one that does. */
export class SessionLife {
  /**
   * Two logins at once can overwrite each other's entry in the user's list, so a new session looks once whether it is
   * listed. These have done so. It has no part in whether a login counts.
   */
  readonly #confirmed = new Set<string>()

  constructor(
    private readonly parts: LoginParts,
    private readonly registry: LoginRegistry,
  ) {}

  /** With `upkeep` false, it changes nothing. */
  resume(held: SessionLogin, place: SessionPlace, upkeep = true): Awaitable<SessionState> {
    const { absoluteTimeout } = this.parts.manager.sessionManager
    const { login } = held
    const { runAs } = login
    const now = Date.now()
    if (hasExpired(login, now) || (absoluteTimeout > 0 && now - held.at >= absoluteTimeout)) {
      return runAs && upkeep ? this.#end(held, 'expired') : 'expired'
    }
    if (this.parts.presenceOf(login) !== 'present') return 'ended'

    const { revocations, records } = this.registry
    const ended = revocations.hasEnded(login)
    const activity = this.#isNew(held, place, now) ? held : records.lastActivity(held.id, held)
    if (!isPending(ended) && !isPending(activity)) return this.#judge(held, place, { now, upkeep, ended, activity })
    const judge = (ended: boolean, activity: Activity) => this.#judge(held, place, { now, upkeep, ended, activity })
    if (!isPending(activity)) return andThen(ended, (found) => judge(found, activity))
    return Promise.all([ended, activity]).then((found) => judge(...found))
  }

  /** The entry for a session that has just been used. */
  entryFor(held: SessionLogin, { slot, idle }: SessionPlace, seenAt: number): ListedLogin {
    const { absoluteTimeout } = this.parts.manager.sessionManager
    const timeoutAt = absoluteTimeout > 0 ? held.at + absoluteTimeout : Number.POSITIVE_INFINITY
    return { login: held.login, slot, seenAt, until: Math.min(seenAt + idle.lifeMillis, timeoutAt) }
  }

  /** A new session has no record of activity to read. */
  #isNew(held: SessionLogin, { idle }: SessionPlace, now: number): boolean {
    return isRecent(held, idle, now) && !this.#isCheckDue(held.at, now) && !this.#needsReview(held.login)
  }

  #needsReview(login: Login): boolean {
    const { lookup } = this.parts
    const { provisional, runAs } = login
    return provisional !== undefined || lookup.lacksId(login) || (!!runAs && lookup.lacksId(runAs))
  }

  #isCheckDue(checkedAt: number, now: number): boolean {
    const { accountCheckMillis } = this.parts.manager.sessionManager
    return accountCheckMillis > 0 && now - checkedAt >= accountCheckMillis
  }

  #judge(
    stored: SessionLogin,
    place: SessionPlace,
    { now, upkeep, ended, activity }: Findings,
  ): Awaitable<SessionState> {
    const { runAs } = stored.login
    if (ended || (runAs && this.parts.presenceOf(runAs) !== 'present')) {
      return runAs && upkeep ? this.#end(stored) : 'ended'
    }
    if (endOf(activity, place.idle.lifeMillis) <= now) return 'expired'
    const { checkedAt, renewal } = activity
    const held = renewal ? { ...stored, login: renewed(stored.login, renewal) } : stored
    if (!upkeep) return held
    const isStale = !isRecent(activity, place.idle, now)
    const check =
      this.#isCheckDue(checkedAt ?? held.at, now) ||
      (isStale && (held.via === 'remembered' || this.parts.accountReview.mayTakeId(held.login))) ||
      this.#needsReview(held.login)
    const confirm = this.#isNew(stored, place, now) && !this.#confirmed.has(held.id)
    if (!runAs && !isStale && !check && !confirm) return held
    return this.#keepUp(held, place, { check, note: isStale || check, confirm }, activity)
  }

  async #keepUp(
    before: SessionLogin,
    place: SessionPlace,
    due: { check: boolean; note: boolean; confirm: boolean },
    last: Activity,
  ): Promise<SessionState> {
    const { accountReview, log } = this.parts
    const { runAs } = before.login
    if (runAs && !(await this.parts.mayRunAs(before.login, principalOf(runAs)))) return this.#end(before)
    const login = due.check ? await accountReview.review(before.login) : before.login
    if (!login) return this.#end(before)
    const held = { ...before, login }
    const token =
      login.token !== undefined && (due.note || due.confirm) ? await this.registry.tokens.read(login.token) : undefined
    if (held.via === 'remembered' && due.check && !token) return 'ended'
    if (!due.note && !due.confirm) return held
    if (this.#confirmed.size >= MOST_CONFIRMED) this.#confirmed.clear()
    if (due.confirm) this.#confirmed.add(held.id)
    const at = Date.now()
    const renewal = login === before.login ? last.renewal : renewalOf(login)
    const activity = { at, until: at + place.idle.lifeMillis, checkedAt: due.check ? at : last.checkedAt, renewal }
    const noting = due.note ? [this.registry.records.noteActivity(held.id, activity), place.prolong()] : []
    const listing = this.registry.enter({ ...this.entryFor(held, place, at), tokenUntil: token?.until }, !due.note)
    await Promise.all([...noting, listing]).catch((error) => log.failure('a session could not be kept alive', error))
    // Listing it may have shown it to be past the cap.
    const isCapped = this.parts.manager.sessionManager.maxLoginsPerUser > 0
    return isCapped && (await this.registry.revocations.hasEnded(login)) ? 'ended' : held
  }

  /** The token goes too. Under run-as, a request that was meant as the other user would else have the actor's rights. */
  async #end({ login, at, until }: SessionLogin, state: SessionEnd = 'ended'): Promise<SessionEnd> {
    await this.registry.end(login, until - at)
    return state
  }
}
