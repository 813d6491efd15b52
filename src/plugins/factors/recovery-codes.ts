import { hash, randomInt } from 'node:crypto'
import {
  type AuthenticationToken,
  type Factor,
  type FactorAccount,
  type FactorsByName,
  hooks,
  InvalidRequestError,
} from '../../plugin/index.js'
import type { FactorBook, FactorOwner } from './factor-book.js'
import { tryCode } from './guesses.js'
import { type AccountFactors, isEnrolled } from './record.js'
import { plainCode, RecoveryCodeToken } from './tokens.js'

const CODES = 10
/** Without the letters that are taken for digits. 24 of these are 120 bits, which need no slow hash. */
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz'

const hashOf = (code: string) => hash('sha256', plainCode(code))

/** They come with the first built-in factor, and go with the last. */
export class RecoveryCodes implements Factor {
  constructor(
    private readonly book: FactorBook,
    private readonly others: readonly Factor[],
  ) {}

  get [hooks.factorsByName](): FactorsByName {
    return this.book
  }

  /** An account whose factors have been turned off stays enrolled, even with no code left. */
  async enrolledKinds(account: FactorAccount): Promise<string[]> {
    const [factors, ...kinds] = await Promise.all([
      this.book.read(account),
      ...this.others.map((factor) => factor.enrolledKinds(account)),
    ])
    return isEnrolled(factors) && (factors.recovery.length > 0 || kinds.flat().length === 0) ? ['recovery'] : []
  }

  supports(token: AuthenticationToken): boolean {
    return token instanceof RecoveryCodeToken
  }

  async verify({ credentials: code }: RecoveryCodeToken, account: FactorAccount): Promise<string> {
    let left = 0
    await tryCode(this.book, account, ({ recovery }) => {
      const at = recovery.indexOf(hashOf(code))
      if (at < 0) return code === '' ? 'no guess' : 'wrong'
      recovery.splice(at, 1)
      left = recovery.length
      return 'right'
    })
    this.book.site.announce('recoveryCodeUsed', {
      realm: account.realm,
      principal: account.principal,
      left,
    })
    return 'recovery'
  }

  remove(account: FactorAccount): Promise<void> {
    return this.book.removeAll(account)
  }
}

/** Adds a factor. With the account's first come its recovery codes. */
export function addFactor(
  book: FactorBook,
  account: FactorOwner,
  add: (factors: AccountFactors) => void,
): Promise<string[] | undefined> {
  return book.change(account, (factors) => {
    const codes = isEnrolled(factors) ? undefined : giveNewCodes(factors, book)
    add(factors)
    return codes
  })
}

export async function renewCodes(book: FactorBook, account: FactorOwner): Promise<string[]> {
  const codes = await book.change(account, (factors) => {
    if (isEnrolled(factors)) return giveNewCodes(factors, book)
    throw new InvalidRequestError('Recovery codes come with a second factor. Add one first.', 409)
  })
  book.site.announce('factorAdded', {
    realm: account.realm,
    principal: account.principal,
    kind: 'recovery',
  })
  return codes
}

function giveNewCodes(factors: AccountFactors, { application }: FactorBook): string[] {
  const group = () => Array.from({ length: 4 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('')
  const codes = Array.from({ length: CODES }, () => Array.from({ length: 6 }, group).join('-'))
  factors.recovery = codes.map(hashOf)
  factors.recoveryBy = application
  return codes
}
