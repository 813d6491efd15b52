import { randomBytes } from 'node:crypto'
import { entryKey, entryOf, InvalidRequestError, readEntry } from '../../../plugin/index.js'
import { FailedEnrolmentError } from '../errors.js'
import type { FactorOwner } from '../factor-book.js'
import { GUESSES_IN_A_RUN } from '../guesses.js'
import { addFactor } from '../recovery-codes.js'
import { describeSecret, loadStepFinder, type Offer } from './codes.js'
import { SECRET_BYTES, type TotpFactor } from './totp-factor.js'

export const ENROLMENT_MILLIS = 15 * 60_000

interface NewSecret {
  readonly secret: string
  readonly guesses: number
}

function newSecretIn(text: string | undefined): NewSecret {
  if (text === undefined) throw new InvalidRequestError('No authenticator app is being set up. Begin again.', 409)
  return readEntry<NewSecret>(text, ({ secret }) => typeof secret === 'string')
}

/** A secret that counts once one of its codes has come back. */
export class TotpEnrolment {
  readonly #key: string

  /** Each login has its own, or whoever once had the password could read the secret that its owner confirms later. */
  constructor(
    private readonly factor: TotpFactor,
    private readonly account: FactorOwner,
    loginId: string,
  ) {
    this.#key = entryKey('new-totp', `${loginId}:${account.realm}`)
  }

  /** Gives the same secret until it is confirmed, so that a reload does not undo a scan. */
  async begin(siteName: string): Promise<Offer> {
    const { factor } = this
    const entry = await factor.book.store.update(this.#key, (text) => {
      const next = text ?? entryOf({ secret: factor.keyRing().encrypt(randomBytes(SECRET_BYTES)), guesses: 0 })
      return { next, expiresAt: Date.now() + ENROLMENT_MILLIS, result: next }
    })
    return this.#describe(entry, siteName)
  }

  /** The secret that `begin` gave. It makes no new one. */
  async offer(siteName: string): Promise<Offer> {
    return this.#describe(await this.factor.book.store.get(this.#key), siteName)
  }

  /** Gives the recovery codes, if this is the account's first factor. */
  async confirm(code: string): Promise<string[] | undefined> {
    const { factor } = this
    const stepOf = await loadStepFinder()
    const { secret, step } = await factor.book.store.update(this.#key, (text) => {
      const { secret, guesses } = newSecretIn(text)
      const step = stepOf(factor.decrypt(secret), code)
      const isOver = step !== undefined || guesses + 1 >= GUESSES_IN_A_RUN
      const next = isOver ? undefined : entryOf({ secret, guesses: guesses + 1 })
      return { next, expiresAt: Date.now() + ENROLMENT_MILLIS, result: { secret, step } }
    })
    if (step === undefined) throw new FailedEnrolmentError('The code is wrong.')
    return addFactor(factor.book, this.account, (factors) => {
      const addedAt = Math.max(Date.now(), (factors.totp?.addedAt ?? 0) + 1)
      factors.totp = { secret, step, addedAt, by: factor.book.application }
    })
  }

  #describe(entry: string | undefined, siteName: string): Promise<Offer> {
    const { factor, account } = this
    return describeSecret(factor.decrypt(newSecretIn(entry).secret), factor.issuer || siteName, account.displayName)
  }
}
