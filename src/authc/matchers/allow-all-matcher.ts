import { Cautions } from '../../crypto/cautions.js'
import type { Notice } from '../../support/log.js'
import type { AuthenticationInfo, CredentialsMatcher } from '../contracts.js'
import type { AuthenticationToken } from '../tokens.js'

const ACCEPTS_ALL: Notice = {
  code: 'allow-all-credentials',
  message: 'AllowAllCredentialsMatcher accepts every password. Use it only with a realm that checks the token itself',
}

/** For a realm that has checked the token itself. Such a realm can return `verified: true` instead. */
export class AllowAllCredentialsMatcher implements CredentialsMatcher {
  readonly #cautions = new Cautions(() => [ACCEPTS_ALL])

  /** Accepts everything but an empty password. A token may have no credentials at all. */
  doCredentialsMatch(token: AuthenticationToken, _info: AuthenticationInfo): boolean | Promise<boolean> {
    this.#cautions.emit()
    return token.credentials?.length !== 0
  }

  /** @internal */
  review(): Notice[] {
    return this.#cautions.take()
  }
}
