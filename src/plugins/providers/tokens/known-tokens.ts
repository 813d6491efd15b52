import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { type AuthenticationInfo, type Awaitable, hooks } from '../../../plugin/index.js'

export interface Known {
  readonly answer: AuthenticationInfo
  readonly until: number
}

const MOST_BYTES = 16 * 2 ** 20
/** Roughly what an answer and its indexed grants take beside their text. */
const BYTES_PER_ENTRY = 2048
const BYTES_PER_CHARACTER = 8

/** The answers for tokens that have been accepted, by the token's digest. */
export class KnownTokens {
  readonly #known = new LRUCache<string, Known>({
    maxSize: MOST_BYTES,
    sizeCalculation: ({ answer }) => BYTES_PER_ENTRY + BYTES_PER_CHARACTER * JSON.stringify(answer).length,
  })
  readonly #checking = new Map<string, Promise<AuthenticationInfo>>()

  /** A known token is answered at once. Requests that bring the same new one share a check. */
  answer(token: string, check: (token: string) => Promise<Known>): Awaitable<AuthenticationInfo> {
    const key = hash('sha256', token, 'base64')
    const known = this.#known.get(key)
    if (known && Date.now() < known.until) return known.answer
    if (known) this.#known.delete(key)
    return this.#checking.get(key) ?? this.#learn(key, check(token))
  }

  /** Without a principal, everybody. A check that is under way may be anybody's, so none is kept. */
  forget(principal?: string): void {
    this.#checking.clear()
    // A linked account's stored name may not be the one in our answer.
    const concerns = ({ answer }: Known) =>
      principal === undefined || answer.principal === principal || answer[hooks.linkedRealm] !== undefined
    for (const [key, known] of [...this.#known]) if (concerns(known)) this.#known.delete(key)
  }

  #learn(key: string, checking: Promise<Known>): Promise<AuthenticationInfo> {
    const isWanted = () => this.#checking.get(key) === learning
    const learning: Promise<AuthenticationInfo> = checking
      .then((known) => {
        if (isWanted() && Date.now() < known.until) this.#known.set(key, known)
        return known.answer
      })
      .finally(() => isWanted() && this.#checking.delete(key))
    this.#checking.set(key, learning)
    return learning
  }
}
