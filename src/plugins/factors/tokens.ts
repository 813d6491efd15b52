import type { AuthenticationToken } from '../../plugin/index.js'

const LONGEST_CODE = 100

/** A code that the user has typed. Loggers do not see it. */
export abstract class CodeToken implements AuthenticationToken {
  readonly #code: string

  /** Spaces, hyphens and letter case do not count. What is no text, or far too long, is a wrong code. */
  constructor(code: string) {
    this.#code = typeof code === 'string' ? code.slice(0, LONGEST_CODE) : ''
  }

  get credentials(): string {
    return plainCode(this.#code)
  }
}

/** Six digits from an authenticator app. */
export class TotpToken extends CodeToken {}

export class RecoveryCodeToken extends CodeToken {}

/** What `toJSON()` gives of the browser's credential. `rememberMe` counts when it is the only step. */
export class PasskeyToken implements AuthenticationToken {
  readonly rememberMe: boolean
  readonly #credential: unknown

  constructor(credential: unknown, options: { rememberMe?: boolean } = {}) {
    this.#credential = credential
    this.rememberMe = options.rememberMe === true
  }

  get credential(): unknown {
    return this.#credential
  }
}

/** @internal NFKC turns the wide digits of East Asian keyboards into ours. */
export function plainCode(typed: string): string {
  return typed.normalize('NFKC').replace(/[\s-]/g, '').toLowerCase()
}
