/** What a rule found missing: a second factor, or a recent proof. */
export type ProofDemand = 'mfa' | 'recent'

/** How the provider of a login proves its user anew. */
export interface ProveAgain {
  /** Relative to the mount. A GET there ends on the saved request. */
  readonly url: string
  /** The login came from such a request, so asking once more would only loop. */
  readonly wasAsked: boolean
}
