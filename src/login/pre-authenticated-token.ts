import { MAX_NAME_LENGTH } from '../authc/authenticator.js'
import type { LoginDetails, LoginGrants } from '../authc/contracts.js'
import type { AuthenticationToken } from '../authc/tokens.js'
import { didYouMean, quote } from '../support/text.js'
import { readDetails } from './details.js'
import { permissionsIn } from './stored-grants.js'

export interface PreAuthenticatedOptions {
  /** The name of the realm whose account this is. Without it, no realm may have the name. */
  realm?: string | undefined
  attributes?: Readonly<Record<string, unknown>> | undefined
  grants?: LoginGrants | undefined
  /** It counts only with `realm`, and without `grants`. */
  rememberMe?: boolean | undefined
}

const OPTIONS = ['realm', 'attributes', 'grants', 'rememberMe']

/**
 * The application vouches for a user whom it has identified by itself. No realm is shown a password.
 *
 * @example await req.subject.login(new PreAuthenticatedToken(req.user.name, { realm: 'db' }))
 */
export class PreAuthenticatedToken implements AuthenticationToken {
  readonly principal: string
  readonly realm: string | undefined
  readonly rememberMe: boolean
  /** @internal */
  readonly details: LoginDetails

  constructor(principal: string, options: PreAuthenticatedOptions = {}) {
    if (typeof principal !== 'string' || principal === '' || principal.length > MAX_NAME_LENGTH) {
      throw new TypeError(`the principal is text of 1 to ${MAX_NAME_LENGTH} characters. Use String(id) for a number`)
    }
    const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name))
    if (unknown) throw new TypeError(`${quote(unknown)} is not an option.${didYouMean(unknown, OPTIONS)}`)
    const { realm, attributes, grants, rememberMe } = options
    if (realm !== undefined && typeof realm !== 'string') throw new TypeError("realm is a realm's name")
    this.principal = principal
    this.realm = realm
    this.rememberMe = rememberMe === true
    const checked = readDetails({ attributes, grants })
    const permissions = checked.grants && permissionsIn(checked.grants)
    this.details = { attributes: checked.attributes, grants: checked.grants && { ...checked.grants, permissions } }
  }
}
