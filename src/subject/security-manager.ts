import { EventEmitter } from 'node:events'
import type { AuthenticationToken } from '../authc/tokens.js'
import { ConfigurationError } from '../errors.js'
import type { ActiveLogin, SubjectAttributes } from '../login/login.js'
import type { LoginFilter } from '../login/login-registry.js'
import { notify } from '../support/notify.js'
import { setPlain } from '../support/set-plain.js'
import { quote } from '../support/text.js'
import { AccountManager } from './account-manager.js'
import type { EventOf, SecurityEvents } from './events.js'
import type { LastingState } from './lasting-state.js'
import { LocalCarrier } from './local-carrier.js'
import { authenticate } from './log-in.js'
import { makeLoggable } from './loggable-event.js'
import { SecurityServices, type Surroundings } from './services.js'
import { SecuritySettings } from './settings.js'
import { Subject } from './subject.js'

export interface RevokeOptions {
  /** The id of a login to spare, if it is still alive. */
  except?: string | undefined
  /** Spares the user of that name in every other realm. */
  realm?: string | undefined
}

export interface Authenticated {
  readonly principal: string
  readonly realm: string
  readonly attributes: SubjectAttributes
}

/** The root of what `[main]` configures. One that the application has kept goes on working after a reload. */
export class SecurityManager extends SecuritySettings {
  #services: SecurityServices | undefined
  #superseded = false
  #ready: Promise<void> | undefined

  readonly #accounts = new AccountManager(async () => {
    await this.#inForce.#ready
    return this.#inForce.services.accounts
  })

  /** Finds, closes, opens and forgets accounts. */
  get accounts(): AccountManager {
    return this.#accounts
  }

  /** An application that has put its own value here keeps it. */
  set accounts(value: AccountManager) {
    setPlain(this, 'accounts', value)
  }

  /** Checks a token, under the retry limit, and makes no session. It rejects as `login` does, and for an enrolled user. */
  async authenticate(token: AuthenticationToken): Promise<Authenticated> {
    if (typeof token !== 'object' || token === null)
      throw new TypeError('authenticate() takes a token, such as new UsernamePasswordToken(username, password)')
    await this.#inForce.#ready
    return authenticate(this.createSubject().identity, token)
  }

  /** An anonymous Subject for a script or a job. */
  createSubject(): Subject {
    const inForce = this.#inForce
    return new Subject(inForce.services, new LocalCarrier(inForce.services), inForce.#ready)
  }

  /** Call it after a user's roles, permissions or password change. It rejects if a cache cannot be reached. */
  async clearCache(principal: string): Promise<void> {
    checkText(principal, 'the principal')
    const managers = [...new Set([this, this.#inForce])]
    await this.#forEachName(principal, (name) => Promise.all(managers.map(({ services }) => services.forget(name))))
  }

  /** Ends every session and token of a user, in every process that shares the store. */
  async revoke(principal: string, options: RevokeOptions = {}): Promise<void> {
    checkText(principal, 'the principal')
    const { services } = this.#inForce
    // `names.map(revoke)` passes a number, and always could.
    const { except, realm, ...others } = typeof options === 'object' ? (options ?? {}) : ({} as RevokeOptions)
    const [unknown] = Object.keys(others)
    if (unknown) throw new TypeError(`revoke() takes except and realm, not ${quote(unknown)}`)
    if (except !== undefined) checkText(except, "except, a login's id,")
    if (realm !== undefined) services.lookup.realm(realm)
    await this.#forEachName(principal, (name, itsRealm) => services.revoke(name, { except, realm: itsRealm }), realm)
  }

  /** Ends every login and token of this application: at once here, and within five seconds in other processes. */
  async revokeAll(): Promise<void> {
    await this.#inForce.services.revoke()
  }

  /** The stored logins of that name, in every realm, the oldest first. */
  async listLogins(principal: string): Promise<ActiveLogin[]> {
    checkText(principal, 'the principal')
    const { logins } = this.#inForce.services
    const lists = await this.#forEachName(principal, (name, realm) => logins.list(name, { ...this.#ownLogins, realm }))
    return [...new Map(lists.flat().map((login) => [login.id, login])).values()].sort((a, b) => a.at - b.at)
  }

  /** Ends one of `listLogins(principal)`, with its token. Says whether the user had it. */
  async endLogin(principal: string, id: string): Promise<boolean> {
    checkText(principal, 'the principal')
    checkText(id, "the login's id")
    const { logins, lasting } = this.#inForce.services
    const end = (name: string, realm?: string) => logins.endListed(name, id, { ...this.#ownLogins, realm })
    const found = (await this.#forEachName(principal, end)).includes(true)
    if (found) lasting.announce('revoke', { principal, ended: id, by: lasting.presentSubject?.principal })
    return found
  }

  /** Lifts the retry limit's lock. */
  async unlock(principal: string): Promise<void> {
    checkText(principal, 'the principal')
    await this.#forEachName(principal, (name) => this.#inForce.services.authentication.unlock(name))
  }

  /** For a lost device: removes the second factors of that name, in every realm. */
  async removeFactors(principal: string): Promise<void> {
    checkText(principal, 'the principal')
    const { lookup, secondFactors } = this.#inForce.services
    await this.#forEachName(principal, async (name, only) => {
      for (const realm of only ? [only] : lookup.realmNames) await secondFactors.remove({ realm, principal: name })
    })
  }

  /** @internal */
  get services(): SecurityServices {
    if (this.#services) return this.#services
    throw new ConfigurationError('the SecurityManager cannot be used while [main] is read. Use it in init().')
  }

  /** @internal */
  prepare(lasting: LastingState, surroundings: Surroundings): void {
    this.#services = new SecurityServices(this, lasting, surroundings)
    lasting.current ??= this.#services
  }

  /** @internal Logins without HTTP wait for this. */
  holdLoginsUntil(ready: Promise<void>): void {
    this.#ready = ready
  }

  /** @internal Unlike `emit`, no listener can throw into the request. */
  announce<Name extends keyof SecurityEvents>(name: Name, event: EventOf<Name>): void {
    const inForce = this.#inForce
    const listeners = (inForce as EventEmitter).rawListeners(name)
    if (listeners.length > 0) makeLoggable(name, event as object)
    notify(listeners, this.services.log, (listener) => listener.call(inForce, event))
  }

  /** @internal */
  handOver(successor: SecurityManager): void {
    const from = this as EventEmitter
    for (const name of from.eventNames()) {
      for (const listener of from.rawListeners(name)) (successor as EventEmitter).on(name, listener as () => void)
    }
    this.services.lasting.current = successor.services
    this.#superseded = true
    this.#forwardListeners()
  }

  /** In a method of its own, so that its closures cannot hold on to the successor. */
  #forwardListeners(): void {
    const from = this as EventEmitter
    from.on('removeListener', (name, listener) => (this.#inForce as EventEmitter).removeListener(name, listener))
    // Not by 'newListener', which would turn a listener for one event into one for all.
    for (const method of ['on', 'addListener', 'prependListener'] as const) {
      from[method] = (name, listener) => {
        ;(this.#inForce as EventEmitter)[method](name, listener)
        return EventEmitter.prototype[method].call(from, name, listener)
      }
    }
  }

  /** The given name first, so that a directory which is down cannot keep that from being done. */
  async #forEachName<Result>(
    principal: string,
    act: (name: string, realm: string | undefined) => Promise<Result>,
    realm?: string,
  ): Promise<Result[]> {
    const results = [await act(principal, realm)]
    const others = await this.#inForce.services.lookup.storedNamesFor(principal, realm)
    for (const [itsRealm, name] of others) results.push(await act(name, itsRealm))
    return results
  }

  get #inForce(): SecurityManager {
    return this.#superseded ? this.services.latest.manager : this
  }

  /** Sibling mounts share a store, and each has its own logins. */
  get #ownLogins(): LoginFilter {
    const { lasting } = this.services
    return { slot: lasting.presentSubject?.carrier.slot ?? lasting.onlySlot ?? undefined }
  }
}

function checkText(value: string, what: string): void {
  if (typeof value !== 'string' || value === '') throw new TypeError(`${what} must be text`)
}
