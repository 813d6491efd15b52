import { hash } from 'node:crypto'
import type { CredentialStore } from '../../accounts/store/credential-store.js'
import { updateEntry } from '../../accounts/store/update-entry.js'
import { LINK_MILLIS } from './links.js'

/**
 * Counts in the credential store, so across processes. Each mail counts for as long as a link lives: whoever uses up a
 * user's mails has left them links that work.
 */
export class MailLimit {
  constructor(
    private readonly store: CredentialStore,
    /** Keeps sites and kinds of count apart. */
    private readonly scope: string,
    private readonly most: number,
  ) {}

  /** Says whether there was one left. */
  take(name: string): Promise<boolean> {
    return this.#update(name, (times) => (times.length < this.most ? [...times, Date.now()] : undefined))
  }

  async giveBack(name: string): Promise<void> {
    await this.#update(name, (times) => times.slice(0, -1))
  }

  async clear(name: string): Promise<void> {
    await this.#update(name, () => [])
  }

  #update(name: string, change: (times: number[]) => number[] | undefined): Promise<boolean> {
    const key = `account:mails:${hash('sha256', JSON.stringify([this.scope, name]))}`
    return updateEntry(this.store, key, (present) => {
      const now = Date.now()
      const times = change((JSON.parse(present ?? '[]') as number[]).filter((at) => at > now - LINK_MILLIS))
      if (!times) return { next: present, result: false }
      return { next: times.length > 0 ? JSON.stringify(times) : undefined, expiresAt: now + LINK_MILLIS, result: true }
    })
  }
}
