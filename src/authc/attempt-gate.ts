import { LRUCache } from 'lru-cache'
import { ALIAS, type AttemptLedger, type AttemptOutcome, OWNER } from '../cache/attempt-ledger.js'
import { AuthenticationError, ExcessiveAttemptsError } from '../errors.js'
import type { Awaitable } from '../support/awaitable.js'
import type { Log } from '../support/log.js'
import { AttemptKeys } from './attempt-keys.js'
import { AttemptPlaces, type Place, VOID } from './attempt-places.js'
import type { AuthenticatingRealm } from './contracts.js'
import type { KnownBrowser, LoginAttempt, Tried } from './login-attempt.js'
import { AccountLocked } from './realm-login.js'
import { passwordDigest } from './recent-successes.js'
import type { RetryLimit } from './retry-limit.js'

/** The places that one attempt holds. */
interface Held {
  address?: Place | undefined
  /** By key. The one without a realm is that of the typed name. */
  readonly places: Map<string, { readonly place: Place; readonly realm?: AuthenticatingRealm }>
}

type Result = 'success' | 'failure' | 'void'

/** Lets no more passwords be compared for a name, an account or an address than it has attempts left. */
export class AttemptGate {
  readonly #keys: AttemptKeys
  readonly #places: AttemptPlaces
  /** A user whose password is right in one realm offers it to the others at every login. That is one guess. */
  readonly #counted = new LRUCache<string, true>({ maxSize: 10_000, sizeCalculation: () => 1 })

  constructor(
    private readonly limit: RetryLimit,
    private readonly ledger: AttemptLedger,
    private readonly realms: readonly AuthenticatingRealm[],
    { application, space, log }: { application: string; space?: string | undefined; log: Log },
  ) {
    this.#keys = new AttemptKeys(application, realms.length > 1, space)
    this.#places = new AttemptPlaces(ledger, log)
  }

  async admit<T>(typed: string, login: LoginAttempt, authenticate: () => Awaitable<T>): Promise<T> {
    const held: Held = { places: new Map() }
    let result: Result = 'void'
    try {
      if (!(await this.#enter(typed, login, held))) return await refuseSlowly(login, authenticate)
      try {
        const answer = await authenticate()
        result = 'success'
        return answer
      } catch (error) {
        // A wrong guess in one realm counts even while another is down.
        const wasGuess =
          error instanceof AuthenticationError && ![error, error.cause].some((one) => one instanceof AccountLocked)
        if (wasGuess || login.tried.some(({ accepted }) => !accepted)) result = 'failure'
        throw error
      }
    } finally {
      await this.#settle(typed, login, held, result)
    }
  }

  /**
   * Also lifts the lock of every other name by which the account was guessed at. Equal names and look-alikes share a
   * count, so with `only`, guesses at their accounts stay: a user must not get new tries at them by resetting their own.
   */
  async unlock(principal: string, only?: Pick<Tried, 'realm' | 'account'>): Promise<void> {
    const own = only && this.#keys.tagsOf(principal, only)
    const keys = [this.#keys.name(principal), ...this.realms.map((realm) => this.#keys.account(realm, principal))]
    const clear = (all: string[]) =>
      Promise.all([...new Set(all)].map((key) => this.ledger.clear(key, this.limit, own)))
    const tags = (await clear(keys)).flat()
    await clear(tags.filter((tag) => tag[0] === ALIAS && !tag.startsWith(OWNER)).map((tag) => tag.slice(1)))
  }

  /**
   * Whether a password under this name would be refused for the account, or without `only` for that of any realm.
   * The counts of addresses and of known browsers are not the account's, and play no part.
   */
  async isLocked(principal: string, only?: Pick<Tried, 'realm' | 'account'>): Promise<boolean> {
    if (this.limit.maxAttempts === 0) return false
    const keys = new Set([this.#keys.name(principal)])
    for (const realm of only ? [only.realm] : this.realms) keys.add(this.#keys.account(realm, principal))
    if (only?.account) keys.add(this.#keys.account(only.realm, only.account.principal))
    return (await Promise.all([...keys].map((key) => this.#places.isLocked(key, this.limit)))).includes(true)
  }

  /** Says whether the typed name had an attempt left. */
  async #enter(typed: string, login: LoginAttempt, held: Held): Promise<boolean> {
    const { maxAttempts, maxAttemptsPerAddress, lockoutMillis } = this.limit
    const { host } = login.context
    const browser = maxAttempts > 0 ? ownerOf(typed, await login.context.client?.rememberedLogin()) : undefined
    if (maxAttemptsPerAddress > 0 && host !== undefined && !browser) {
      const limits = { maxAttempts: maxAttemptsPerAddress, lockoutMillis, lapsesSingly: true }
      held.address = await this.#places.take(this.#keys.address(host), limits)
      if (!held.address) throw new ExcessiveAttemptsError('too many failed logins from this address')
    }
    if (maxAttempts === 0) return true
    const take = async (key: string, realm?: AuthenticatingRealm) => {
      if (held.places.has(key)) return true
      const place = await this.#places.take(key, this.limit)
      if (place) held.places.set(key, { place, realm })
      return place !== undefined
    }
    const nameKey = this.#keys.name(typed)
    if (!(await take(browser ? this.#keys.forBrowser(nameKey, browser.id) : nameKey))) return false
    login.claim = async (realm, name) => {
      const isOwn = browser?.principals.some(([at, own]) => at === realm.name && (name === own || name === typed))
      return isOwn || take(this.#keys.account(realm, name), realm)
    }
    return true
  }

  async #settle(typed: string, login: LoginAttempt, { address, places }: Held, result: Result): Promise<void> {
    const aliases = [...places.keys()].map((key) => ALIAS + key)
    const settling = [...places.values()].map(({ place, realm }) => {
      if (!realm) return place.settle(this.#outcome(typed, login.tried, result))
      const tried = login.tried.filter((trial) => trial.realm === realm)
      const outcome = this.#outcome(typed, tried, this.#resultIn(tried[0], login, result))
      return place.settle(
        outcome.result === 'failure' ? { ...outcome, accounts: [...outcome.accounts, ...aliases] } : outcome,
      )
    })
    if (result === 'success') for (const trial of login.tried) if (!trial.accepted) this.#noteCounted(trial, login)
    await Promise.all([...settling, address?.settle(result === 'failure' ? { result, accounts: ['address'] } : VOID)])
  }

  /** What the attempt was for one realm's account, whatever the others said. */
  #resultIn(trial: Tried | undefined, login: LoginAttempt, overall: Result): Result {
    if (!trial) return overall === 'failure' ? 'failure' : 'void'
    if (trial.accepted) return 'success'
    const guess = overall === 'success' && guessOf(trial, login)
    return guess && this.#counted.get(guess) ? 'void' : 'failure'
  }

  #noteCounted(trial: Tried, login: LoginAttempt): void {
    const guess = guessOf(trial, login)
    if (guess) this.#counted.set(guess, true)
  }

  #outcome(typed: string, tried: readonly Tried[], result: Result): AttemptOutcome {
    if (result === 'void') return VOID
    const concerned = tried.filter(({ accepted }) => accepted === (result === 'success'))
    const keys = this.#keys
    return {
      result,
      accounts: result === 'success' ? keys.successTags(typed, concerned) : keys.failureTags(typed, concerned),
    }
  }
}

/**
 * Guesses by an address lock the account's name too, so a quick refusal would show whose address it is. The realms
 * take their usual turns, but with no attempt to claim each only spends its decoy.
 */
async function refuseSlowly(login: LoginAttempt, authenticate: () => unknown): Promise<never> {
  login.claim = async () => false
  try {
    await authenticate()
  } catch (error) {
    if (!(error instanceof AuthenticationError)) throw error
  }
  throw new ExcessiveAttemptsError('too many failed logins for this name')
}

/** Spelt exactly as at its login, or a look-alike's owner would get a new count with every token. */
export function ownerOf(typed: string, browser: KnownBrowser | undefined): KnownBrowser | undefined {
  return browser?.typedName === typed || browser?.principals.some(([, name]) => name === typed) ? browser : undefined
}

function guessOf({ realm, account }: Tried, { token }: LoginAttempt): string | undefined {
  return (
    token.credentials && realm.name + passwordDigest(account ?? { principal: token.principal ?? '' }, token.credentials)
  )
}
