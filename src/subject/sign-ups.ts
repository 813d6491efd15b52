import { holdersOfAddress } from '../accounts/addresses.js'
import type { Creations } from '../accounts/creations.js'
import { NewNames } from '../accounts/new-names.js'
import type { CredentialStore } from '../accounts/store/credential-store.js'
import { type Lock, takeLock } from '../accounts/store/lock.js'
import { hashNewPassword } from '../authc/matchers/index.js'
import { AuthenticationError, RefusedError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { foldName } from '../support/fold-name.js'
import { CheckedPassword } from './checked-password.js'
import type { SecurityServices } from './services.js'

export type SignUpResult = { readonly principal: string } | { readonly taken: 'name' | 'address' }

/** Makes accounts in one realm. */
export class SignUps {
  readonly #services: SecurityServices
  readonly #realm: Realm
  readonly #names: NewNames

  /** @internal `namedInRules` are the users of `user[...]` rules. */
  constructor(services: SecurityServices, realm: Realm, namedInRules: readonly string[]) {
    this.#services = services
    this.#realm = realm
    this.#names = new NewNames(services, realm, namedInRules)
  }

  /** Whether an account of this name would come into anything that is somebody else's. */
  isNameTaken(name: string): Promise<boolean> {
    return this.#names.isTaken(name)
  }

  /** In any realm, closed or not, or as a name. */
  async isAddressTaken(email: string): Promise<boolean> {
    return (await holdersOfAddress(this.#services.lookup, email)).length > 0 || this.#names.isStored(email)
  }

  /** The address must have been proved, and is stored in lower case. It rejects with the realm's RefusedError. */
  async create(account: { name: string; email: string; password: CheckedPassword }): Promise<SignUpResult> {
    const [services, realm] = [this.#services, this.#realm]
    const { name } = account
    const email = account.email.toLowerCase()
    const password = CheckedPassword.textOf(account.password)
    const credentials = await hashNewPassword(realm.credentialsMatcher, { principal: name }, password)
    const result = await this.#inTurn([name, email], async (): Promise<SignUpResult> => {
      if ((await this.isAddressTaken(account.email)) || (await this.#names.isInUse(email))) return { taken: 'address' }
      if (await this.isNameTaken(name)) return { taken: 'name' }
      // First, so that a deleted user's session never sees the new user's data.
      await services.logins.revoker.revoke(name, {})
      try {
        const creations = services.accounts.creations as Creations
        return { principal: await creations.create(realm, { principal: name, email, credentials }) }
      } catch (error) {
        if (error instanceof AuthenticationError && !(error instanceof RefusedError)) return { taken: 'name' }
        throw error
      }
    })
    if ('taken' in result) return result
    // The name may have been guessed at, and found missing, before it was anybody's.
    const tidying = [services.forget(name), services.unlock({ realm: realm.name, principal: name })]
    await Promise.all(tidying).catch((error) => services.log.failure('after a sign-up', error))
    services.lasting.announce('signUp', { principal: result.principal, realm: realm.name, email })
    return result
  }

  /** No database keeps apart all the names that share a lock and revocations here, so they take turns. */
  async #inTurn<Result>(names: readonly string[], work: () => Promise<Result>): Promise<Result> {
    const { credentialStore, space, log } = this.#services
    const locks: Lock[] = []
    try {
      for (const name of new Set(names.map(foldName).sort()))
        locks.push(await takeLock(credentialStore as CredentialStore, ['new name', space.name, name], log))
      return await work()
    } finally {
      await Promise.all(locks.map((lock) => lock.release()))
    }
  }
}
