import { UnavailableError } from '../../errors.js'
import type { Login } from '../../login/login.js'
import type { UserRow } from '../../subject/carrier.js'
import { LocalCarrier } from '../../subject/local-carrier.js'
import { Subject } from '../../subject/subject.js'
import { type Awaitable, andThen, attempt, withinTime } from '../../support/awaitable.js'
import { messageOf, quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'

function isAuthenticated(this: { user?: unknown }): boolean {
  return Boolean(this.user)
}

function isUnauthenticated(this: { user?: unknown }): boolean {
  return !this.user
}

/** `req.user`, where applications and their middleware look for the user's row. */
export class RequestUser implements UserRow {
  #loadedFor: Login | undefined
  #row: unknown

  /** `end` ends a login that has no row. */
  constructor(
    private readonly exchange: Exchange,
    private readonly loadUser: (subject: Subject) => unknown,
    private readonly end: (login: Login) => Promise<void>,
  ) {
    const earlier: { user?: unknown; isAuthenticated?: unknown } = Object(exchange.req)
    if (earlier.user && earlier.isAuthenticated !== isAuthenticated) exchange.observe({ kind: 'user-replaced' })
    Object.assign(exchange.req, { isAuthenticated, isUnauthenticated })
    this.clear()
  }

  load(login: Login): Awaitable<boolean> {
    if (this.#loadedFor && outlineOf(this.#loadedFor) === outlineOf(login)) {
      // A passport strategy may have put its own object there since.
      this.#show(this.#row)
      return true
    }
    const { subject, site } = this.exchange
    const loading = login.runAs ? this.#rowOfAssumed(login) : this.#rowOf(subject)
    return andThen(loading, (row) => {
      if (!row) return this.#refuse(login)
      site.services.lasting.hasLoadedUser = true
      this.#show(row)
      this.#loadedFor = login
      this.#row = row
      return true
    })
  }

  clear(): void {
    this.#show(undefined)
    this.#loadedFor = this.#row = undefined
  }

  /** Acting as another user ends when the actor's own login would. */
  async #rowOfAssumed(login: Login): Promise<unknown> {
    const { subject, site } = this.exchange
    const actor = new Subject(site.services, new LocalCarrier(site.services))
    await actor.identity.adopt({ ...login, runAs: undefined }, true)
    const actorsRow = actor.principal !== undefined && (await actor.execute(() => this.#rowOf(actor)))
    return actorsRow && this.#rowOf(subject)
  }

  #rowOf(subject: Subject): Awaitable<unknown> {
    const { realmTimeoutMillis } = this.exchange.site.services.manager
    const asking = () =>
      andThen(withinTime(this.loadUser(subject), realmTimeoutMillis, 'it'), (row) => {
        // These would pass for a user even when they hold no row.
        if (Array.isArray(row)) throw new TypeError('it gave a list. Give one row, or undefined')
        if (isQueryResult(row)) throw new TypeError("it gave a query's result. Give its rows[0]")
        return row
      })
    return attempt(asking, (cause) => {
      throw new UnavailableError(`loadUser failed: ${messageOf(cause)}`, { cause })
    })
  }

  async #refuse(login: Login): Promise<boolean> {
    const { lasting, log } = this.exchange.site.services
    if (!lasting.hasLoadedUser) {
      const names = Object.keys((login.runAs ?? login).attributes ?? {}).map((name) => quote(name))
      const given = names.length > 0 ? `the attributes ${names.join(', ')}` : 'no attributes'
      const fix = `Unless that user was deleted, check that it returns the row or a promise of it. The Subject has ${given}`
      log.warnOnce('no-user-row', `loadUser gave no row for a user whom a realm accepted, so the login ended. ${fix}.`)
    }
    await this.end(login)
    return false
  }

  #show(user: unknown): void {
    const { req, res } = this.exchange
    Object.assign(req, { user })
    if (res.locals) res.locals.user = user
  }
}

/** Of pg, which Knex and Drizzle hand on, or of libSQL. */
function isQueryResult(value: unknown): boolean {
  const result: { rows?: unknown } = Object(value)
  return Array.isArray(result.rows) && ('rowCount' in result || 'rowsAffected' in result)
}

function outlineOf(login: Login): string {
  const { principals, attributes } = login.runAs ?? login
  return JSON.stringify([principals, attributes])
}
