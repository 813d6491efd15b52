import { createHmac, hash, randomBytes } from 'node:crypto'
import { type AccountRef, belongsTo } from '../../accounts/account.js'
import type { CredentialStore } from '../../accounts/store/credential-store.js'
import { entryKey } from '../../accounts/store/entries.js'
import { updateEntry } from '../../accounts/store/update-entry.js'
import { UnavailableError } from '../../errors.js'
import type { Site } from '../../web/site.js'
import { belowLogin, publicUrlOf } from '../../web/urls.js'
import { checkedAccount } from '../check-account.js'

/** @internal */
export const LINK_MILLIS = 10 * 60_000

const newToken = () => randomBytes(32).toString('base64url')

/** What a link is bound to. Once any of it has changed, or the account has been forgotten, the link is not for it. */
export interface LinkTarget {
  /** If it comes without an id, the one that its realm gives now is taken. */
  readonly account: AccountRef
  /** As it is stored. */
  readonly email: string
  /** Such as the hash of the present password. */
  readonly secret?: string | Uint8Array | undefined
}

/** What is stored of a link. Its token is not. */
interface LinkRecord {
  readonly v: 1
  readonly email: string
  readonly seal?: string | undefined
  readonly id?: string | undefined
  /** Names the last time before it that its account was forgotten. */
  readonly after?: string | undefined
  readonly space?: string | undefined
  readonly expiresAt: number
}

export interface Link {
  /** As it was given to `issue`. */
  readonly email: string
  isFor(target: LinkTarget): Promise<boolean>
  /** Runs `use` for the one caller, in any process, who comes first. If that rejects or says no, the link lives on. */
  spendOn(use: () => Promise<boolean>): Promise<boolean>
}

/** Without the token it tells nothing of the target. */
function sealOf(token: string, { account, email, secret = '' }: LinkTarget): string {
  const seal = createHmac('sha256', token).update(JSON.stringify([account.realm, account.principal, email]))
  return seal.update(secret).digest('base64url')
}

const forgottenKey = (space: string | undefined, { realm, principal }: AccountRef) =>
  entryKey('account:forgotten', [space, realm, principal])

/** @internal Voids the account's links, for as long as one could live. */
export function voidLinksOf(store: CredentialStore, space: string | undefined, account: AccountRef): Promise<void> {
  const change = () => ({ next: newToken(), expiresAt: Date.now() + LINK_MILLIS, result: undefined })
  return updateEntry(store, forgottenKey(space, account), change)
}

/** The mailed links to one page. Each has 256 random bits, is stored as a hash, and works once. */
export class Links {
  readonly lifetimeMillis: number = LINK_MILLIS
  readonly #store: CredentialStore
  readonly #site: Site
  readonly #path: string

  /** @internal `path` is below the login URL. */
  constructor(store: CredentialStore, site: Site, path: string) {
    this.#store = store
    this.#site = site
    this.#path = path
  }

  /** Whether this could be a link's token. */
  isToken(text: string): boolean {
    return /^[\w-]{43}$/.test(text)
  }

  /** Gives the link's URL, which has the token as `?token=`. */
  async issue(email: string, target?: LinkTarget): Promise<string> {
    const bound = target === undefined ? undefined : await this.#withId(target)
    const token = newToken()
    const about = bound && { seal: sealOf(token, bound), id: bound.account.id, after: await this.#forgotten(bound) }
    const record: LinkRecord = {
      v: 1,
      email,
      ...about,
      space: this.#site.services.space.name,
      expiresAt: Date.now() + LINK_MILLIS,
    }
    if (!(await this.#store.compareAndSet(this.#key(token), undefined, JSON.stringify(record), record.expiresAt)))
      throw new UnavailableError('the credential store did not keep a new link')
    return `${this.#url}?token=${token}`
  }

  /** It changes nothing, so a mail scanner's GET may call it. */
  async find(token: string): Promise<Link | undefined> {
    const { space, log } = this.#site.services
    const key = this.#key(token)
    const text = this.isToken(token) ? await this.#store.get(key) : undefined
    const record = text === undefined ? undefined : (JSON.parse(text) as LinkRecord)
    if (record?.v !== 1 || !(record.expiresAt > Date.now())) return undefined
    if (record.space !== undefined && record.space !== space.name) return undefined
    const putBack = () =>
      Promise.resolve(this.#store.compareAndSet(key, undefined, text, record.expiresAt)).catch((failure) =>
        log.failure('an unused link could not be put back', failure),
      )
    return {
      email: record.email,
      isFor: async (given) => {
        const target = await this.#withId(given)
        return (
          sealOf(token, target) === record.seal &&
          ((await this.#forgotten(target)) ?? record.after) === record.after &&
          belongsTo(target.account, record.id, 'a mailed link', log)
        )
      },
      spendOn: async (use) => {
        if (!(await this.#store.compareAndSet(key, text, undefined))) return false
        let isUsed = false
        try {
          isUsed = (await use()) !== false
          return isUsed
        } finally {
          if (!isUsed) await putBack()
        }
      },
    }
  }

  get #url(): string {
    return new URL(publicUrlOf(this.#site, belowLogin(this.#site, this.#path))).href
  }

  async #withId({ account, email, secret }: LinkTarget): Promise<LinkTarget> {
    return { account: await this.#site.services.lookup.withId(checkedAccount(account)), email, secret }
  }

  async #forgotten({ account }: LinkTarget): Promise<string | undefined> {
    return this.#store.get(forgottenKey(this.#site.services.space.name, account))
  }

  #key(token: string): string {
    return `account:link:${hash('sha256', JSON.stringify([this.#site.services.application, this.#url, token]))}`
  }
}
