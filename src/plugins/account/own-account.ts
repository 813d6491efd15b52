import type { AccountRef } from '../../accounts/account.js'
import { displayNameOf, firstAccountOf, type Login } from '../../login/login.js'
import type { Exchange } from '../../web/pages/index.js'

/** The account of a visitor whom the `account` filter has admitted. */
export interface OwnAccount extends AccountRef {
  readonly displayName: string
  readonly login: Login
}

export function ownAccountOf({ subject }: Exchange): OwnAccount {
  const login = subject.identity.login as Login
  return { ...firstAccountOf(login), displayName: displayNameOf(login), login }
}
