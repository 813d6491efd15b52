import { ExcessiveAttemptsError, type FactorAccount, IncorrectCredentialsError } from '../../plugin/index.js'
import type { FactorBook } from './factor-book.js'
import type { AccountFactors } from './record.js'

export const GUESSES_IN_A_RUN = 10
const FIRST_LOCK_MILLIS = 15 * 60_000
const LONGEST_LOCK_MILLIS = 24 * 3_600_000

/** `no guess` is a code that is empty, or right but used. It is refused, and does not count. */
export type Judgement = 'right' | 'wrong' | 'no guess'

/** Judges a code and counts it in one atomic change, so that neither parallel requests nor processes get more tries. */
export async function tryCode(
  book: FactorBook,
  account: FactorAccount,
  judgeAndSpend: (factors: AccountFactors) => Judgement,
): Promise<void> {
  const judgeAndCount = (factors: AccountFactors) => {
    const minutes = Math.ceil((lockedUntil(factors) - Date.now()) / 60_000)
    if (minutes > 0) throw new ExcessiveAttemptsError(`Too many wrong codes. Try again in ${minutes} min.`)
    const judgement = judgeAndSpend(factors)
    if (judgement === 'right') factors.guesses = undefined
    if (judgement === 'wrong') factors.guesses = { count: (factors.guesses?.count ?? 0) + 1, at: Date.now() }
    return judgement
  }
  const judgement = await book.use(account, judgeAndCount, (one) => one === 'right')
  if (judgement !== 'right') throw new IncorrectCredentialsError('The code is wrong, or has been used.')
}

/** Each run of wrong codes locks for twice as long as the last. */
function lockedUntil({ guesses }: AccountFactors): number {
  if (!guesses || guesses.count % GUESSES_IN_A_RUN !== 0) return 0
  return guesses.at + Math.min(FIRST_LOCK_MILLIS * 2 ** (guesses.count / GUESSES_IN_A_RUN - 1), LONGEST_LOCK_MILLIS)
}
