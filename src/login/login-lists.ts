import { hashedKey } from '../session/record-keys.js'
import type { Records } from '../session/records.js'
import type { RealmPrincipal } from '../support/principals.js'
import { type LoginSummary, providerOf } from './login.js'
import { isLoginSummary } from './stored-login.js'

export interface ListedLogin {
  readonly login: LoginSummary
  /** The slot of its sessions, which tells mounts apart. */
  readonly slot: string
  readonly seenAt: number
  /** When its last session ends, if it is not used again. */
  readonly until: number
  readonly tokenUntil?: number | undefined
}

/** Past this, the longest unused are left off the list. They are not ended. */
export const MOST_LISTED = 100

/** The changes under way, by key, so that two in one process do not lose each other. */
const changing = new Map<string, Promise<unknown>>()

/**
 * Each account's logins. A store cannot change an entry atomically, so two processes can lose one, or write back one
 * that has ended. Every login that is used lists itself again, readers check what they find, and nothing that must end
 * a login depends on it.
 */
export class LoginLists {
  constructor(
    private readonly records: Records,
    private readonly application: string,
  ) {}

  async read(account: RealmPrincipal): Promise<ListedLogin[]> {
    const listed = (await this.records.read(this.#keyOf(account)))?.logins
    const now = Date.now()
    if (!Array.isArray(listed)) return []
    return listed.filter((entry: ListedLogin) => isLoginSummary(entry?.login) && lastsUntil(entry) > now)
  }

  /** Gives the new list. With `ifMissing`, an entry that is there stays as it is. */
  put(account: RealmPrincipal, entry: ListedLogin, ifMissing = false): Promise<ListedLogin[]> {
    return this.#change(account, (entries) => {
      const old = entries.find(({ login }) => login.id === entry.login.id)
      if (old && ifMissing) return entries
      const { id, principals, way, at, marks, space, epoch, expiresAt, host, userAgent, token } = entry.login
      const provider = providerOf(entry.login)
      const factors =
        old && old.login.factors.length > entry.login.factors.length ? old.login.factors : entry.login.factors
      const put: ListedLogin = {
        ...entry,
        login: { id, principals, way, provider, at, factors, marks, space, epoch, expiresAt, host, userAgent, token },
        until: Math.max(entry.until, old?.until ?? 0),
        tokenUntil: entry.tokenUntil ?? old?.tokenUntil,
      }
      const others = entries.filter((other) => other !== old).sort((a, b) => a.seenAt - b.seenAt)
      return [...others, put].slice(-MOST_LISTED)
    })
  }

  async remove(account: RealmPrincipal, ids: readonly string[]): Promise<void> {
    await this.#change(account, (entries) => {
      const rest = entries.filter(({ login }) => !ids.includes(login.id))
      return rest.length < entries.length ? rest : entries
    })
  }

  #keyOf(account: RealmPrincipal): string {
    return hashedKey('list', JSON.stringify([this.application, ...account]))
  }

  async #change(account: RealmPrincipal, change: (entries: ListedLogin[]) => ListedLogin[]): Promise<ListedLogin[]> {
    const key = this.#keyOf(account)
    const write = async () => {
      const before = await this.read(account)
      const logins = change(before)
      if (logins === before) return logins
      if (logins.length === 0) await this.records.remove(key)
      else await this.records.write(key, { logins }, Math.max(...logins.map(lastsUntil)))
      return logins
    }
    // If one fails, so do those behind it, or each would wait for a hung store in turn.
    const writing = changing.get(key)?.then(write) ?? write()
    changing.set(key, writing)
    try {
      return await writing
    } finally {
      if (changing.get(key) === writing) changing.delete(key)
    }
  }
}

const lastsUntil = ({ until, tokenUntil = 0 }: ListedLogin) => Math.max(until, tokenUntil)
