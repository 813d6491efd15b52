import { hash, randomBytes } from 'node:crypto'
import type { CredentialStore } from '../../accounts/store/credential-store.js'
import { UnavailableError } from '../../errors.js'
import { belowLogin, type Exchange, publicUrlOf } from '../../web/pages/index.js'

export const LINK_MINUTES = 10
export const LINK_MILLIS = LINK_MINUTES * 60_000

export const newToken = () => randomBytes(32).toString('base64url')
export const isToken = (text: string) => /^[\w-]{43}$/.test(text)

/** What is stored of a link. Its token is not. */
export interface LinkRecord {
  readonly v: 1
  /** The address, as it was typed. */
  readonly email: string
  /** What must not have changed when the link is used. */
  readonly seal?: string | undefined
  /** That of its account, where the realm has ids. */
  readonly id?: string | undefined
  /** The last time that its account was forgotten before it. */
  readonly after?: string | undefined
  readonly space?: string | undefined
  readonly expiresAt: number
}

export interface Link extends LinkRecord {
  /** Runs `use` for the one caller, in any process, who comes first, and says whether it did. If `use` fails, the link lives on. */
  spendOn(use: () => Promise<void>): Promise<boolean>
}

/** The mailed links of one purpose and one site. */
export class Links {
  constructor(
    private readonly store: CredentialStore,
    private readonly site: Exchange['site'],
    /** Of the page that takes them, below the login URL. */
    private readonly path: string,
  ) {}

  get #url(): string {
    return new URL(publicUrlOf(this.site, belowLogin(this.site, this.path))).href
  }

  /** Gives the link's URL. */
  async issue(token: string, email: string, about: Pick<LinkRecord, 'seal' | 'id' | 'after'> = {}): Promise<string> {
    const space = this.site.services.space.name
    const record: LinkRecord = { v: 1, email, ...about, space, expiresAt: Date.now() + LINK_MILLIS }
    if (!(await this.store.compareAndSet(this.#key(token), undefined, JSON.stringify(record), record.expiresAt)))
      throw new UnavailableError('the credential store did not keep a new link')
    return `${this.#url}?token=${token}`
  }

  /** It changes nothing. */
  async find(token: string): Promise<Link | undefined> {
    const key = this.#key(token)
    const text = isToken(token) ? await this.store.get(key) : undefined
    const record = text === undefined ? undefined : (JSON.parse(text) as LinkRecord)
    if (record?.v !== 1 || !(record.expiresAt > Date.now())) return undefined
    if (record.space !== undefined && record.space !== this.site.services.space.name) return undefined
    const spendOn = async (use: () => Promise<void>) => {
      if (!(await this.store.compareAndSet(key, text, undefined))) return false
      try {
        await use()
        return true
      } catch (error) {
        await Promise.resolve(this.store.compareAndSet(key, undefined, text, record.expiresAt)).catch((failure) =>
          this.site.services.log.failure('an unused link could not be put back', failure),
        )
        throw error
      }
    }
    return { ...record, spendOn }
  }

  #key(token: string): string {
    return `account:link:${hash('sha256', JSON.stringify([this.site.services.application, this.#url, token]))}`
  }
}
