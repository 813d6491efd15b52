import { readEntry } from '../../plugin/index.js'

/** The application that has enrolled a factor. One from before account spaces has none. */
type EnrolledBy = string | undefined

export interface StoredTotp {
  /** Encrypted. */
  secret: string
  /** The last 30-second step whose code was accepted. */
  step: number
  addedAt: number
  by?: EnrolledBy
}

export interface StoredPasskey {
  /** Base64url, as is the key. */
  id: string
  publicKey: string
  counter: number
  transports: string[]
  rpId: string
  name: string
  addedAt: number
  lastUsedAt?: number
  by?: EnrolledBy
  /** Its user handle, if it was adopted from a record with another. */
  handle?: string | undefined
}

/** All of one account's factors are in one entry, so that any change to them is atomic. */
export interface AccountFactors {
  realm: string
  /** The account's, if its realm has ids. */
  id?: string | undefined
  /** Applications that have no account space share one record. */
  space?: string | undefined
  /** The applications whose factors from before the space it has taken over. `null` stands for unmarked ones. */
  adopted?: (string | null)[] | undefined
  /** The applications in which a new account has got the name, while it is unknown whose the unmarked factors are. */
  disownedBy?: string[] | undefined
  totp?: StoredTotp | undefined
  /** WebAuthn's user handle. */
  handle?: string | undefined
  passkeys: StoredPasskey[]
  /** SHA-256 of each code that is left. */
  recovery: string[]
  recoveryBy?: EnrolledBy
  /** Wrong codes in a row, and when the last came. */
  guesses?: { count: number; at: number } | undefined
}

export const noFactors = (realm: string): AccountFactors => ({ realm, passkeys: [], recovery: [] })

export const isEnrolled = ({ totp, passkeys }: AccountFactors) => totp !== undefined || passkeys.length > 0

export const factorsIn = ({ totp, passkeys }: AccountFactors) => [...(totp ? [totp] : []), ...passkeys]

/** A name's entry holds its accounts in every realm. That is how one of a renamed realm is noticed. */
export function readAccounts(text: string | undefined): AccountFactors[] {
  if (text === undefined) return []
  const isWhole = ({ realm, totp, passkeys, recovery }: AccountFactors) =>
    typeof realm === 'string' &&
    [passkeys, recovery].every(Array.isArray) &&
    (totp === undefined || (typeof totp.secret === 'string' && Number.isInteger(totp.step)))
  return readEntry<{ accounts: AccountFactors[] }>(text, ({ accounts }) => accounts?.every(isWhole) === true).accounts
}
