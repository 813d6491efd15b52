import { MemoryLedger } from '../cache/memory-ledger.js'
import { UnavailableError } from '../errors.js'
import type { MemoryStore } from '../session/memory-store.js'
import type { SessionStore } from '../session/store.js'
import type { Log } from '../support/log.js'
import { messageOf } from '../support/text.js'
import { ambient } from './ambient.js'
import type { EventOf, SecurityEvents } from './events.js'
import type { SecurityServices } from './services.js'
import type { Subject } from './subject.js'

/** What all configurations of one middleware share, and so outlives a reload. */
export class LastingState {
  readonly ledger = new MemoryLedger()
  /** The store that requests use, once it is known. */
  store: SessionStore | undefined
  defaultStore: MemoryStore | undefined
  /** A request has come with a session of the application's own express-session. */
  hasApplicationSession = false
  /** The option of that name. */
  loadUser: ((subject: Subject) => unknown) | undefined
  /** `loadUser` has found somebody, so a missing row is a deleted user and no mistake in that function. */
  hasLoadedUser = false
  randomSecret: string | undefined
  /** The configuration in force. Older ones point here, and not at their successors, so that those can be freed. */
  current: SecurityServices | undefined
  /** The slot of every request so far, or `null` once there have been several. */
  onlySlot: string | null | undefined
  readonly #announced = new WeakSet<object>()

  constructor(readonly log: Log) {
    log.onFailure = (what, error, kind) => {
      const isOutage = error instanceof UnavailableError || (error instanceof Error && kind === 'cache')
      if (!isOutage || kind === 'listener' || this.#announced.has(error)) return
      this.#announced.add(error)
      this.announce('unavailable', { error: error instanceof UnavailableError ? error : wrapped(what, error) })
    }
  }

  /** With what the present request adds, if this is one of ours. */
  announce<Name extends keyof SecurityEvents>(name: Name, event: EventOf<Name>): void {
    ;(this.presentSubject ?? this.current?.manager)?.announce(name, event)
  }

  get presentSubject(): Subject | undefined {
    const subject = ambient.getStore()
    return subject?.identity.services.lasting === this ? subject : undefined
  }
}

/** A client's own error may list the command that failed, with its values, and a logger would print those. */
const wrapped = (what: string, cause: Error) => new UnavailableError(`${what}: ${messageOf(cause)}`, { cause })
