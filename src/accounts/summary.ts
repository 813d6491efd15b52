/** What `securityManager.accounts.find` gives. */
export interface AccountSummary {
  readonly principal: string
  readonly realm: string
  readonly email: string | undefined
  readonly displayName: string
  /** By `accounts.close`, or in its realm. */
  readonly closed: boolean
  /** By the retry limit. */
  readonly locked: boolean
  /** The kinds of second factor that it has. */
  readonly factors: string[]
}
