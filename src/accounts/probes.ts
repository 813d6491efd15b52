import { randomUUID } from 'node:crypto'
import type { AuthenticationInfo, KnownAccount } from '../authc/contracts.js'
import type { UsernamePasswordToken } from '../authc/tokens.js'
import { AuthenticationError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { StoredNameToken } from '../realms/sql/stored-name-token.js'
import type { Log } from '../support/log.js'
import { quote } from '../support/text.js'
import { askRealm } from './ask-realm.js'

/** What a realm's answers to passwords have shown of it. */
interface Habits {
  /** It may pass a password on to a server that counts the wrong ones. */
  checksPasswords: boolean
  givesAttributes: boolean
}

/**
 * The last resort, for an application's realm that describes an account only in answer to a login: it is shown a
 * password that is nobody's. Our own realms, and those of `defineRealm`, are asked by name.
 */
export class Probes {
  readonly #habits = new Map<string, Habits>()

  constructor(
    private readonly timeoutMillis: number,
    private readonly log: Log,
  ) {}

  noteLogin(realm: string, { verified, loginDetails }: AuthenticationInfo): void {
    const habits = this.#habits.get(realm) ?? { checksPasswords: false, givesAttributes: false }
    habits.checksPasswords ||= verified === true
    habits.givesAttributes ||= Object.keys(loginDetails?.attributes ?? {}).length > 0
    this.#habits.set(realm, habits)
  }

  /** What a realm answers for a name, past the caches. */
  async fetch(
    realm: Realm,
    name: string,
    Token: typeof UsernamePasswordToken = StoredNameToken,
  ): Promise<AuthenticationInfo | AuthenticationError | undefined> {
    const token = new Token(name, randomUUID())
    try {
      const ask = () => (realm.supports(token) ? realm.getAuthenticationInfo(token) : null)
      return (await askRealm(realm, this.timeoutMillis, ask)) ?? undefined
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      return error.code === 'ERR_SHIRO_UNKNOWN_ACCOUNT' ? undefined : error
    }
  }

  /** Factors are kept under the stored name, and a `hasAccount` may say yes to `ANN` as well as to `ann`. */
  async storedName(realm: Realm, name: string, mayLogIn: (name: string) => Promise<boolean>): Promise<string> {
    const otherCase = name === name.toLowerCase() ? name.toUpperCase() : name.toLowerCase()
    if (realm.exactNames === true || otherCase === name || !(await mayLogIn(otherCase))) return name
    const answer = await this.fetch(realm, name)
    if (!(answer instanceof AuthenticationError)) return answer?.principal ?? name
    throw new AuthenticationError(
      `realm ${quote(realm.name)} does not show how it spells this name, so a second factor could be missed. Have its hasAccount() say yes only for the stored name`,
      { cause: answer },
    )
  }

  /** The stored name and the attributes that a password's login would have, if the realm shows them. */
  async describe(realm: Realm, principal: string): Promise<KnownAccount | undefined> {
    if (!realm.supports(new StoredNameToken(principal, ''))) return undefined
    const known = this.#habits.get(realm.name)
    if (known?.checksPasswords) return this.warnIfAttributesAreLost(realm)
    const answer = await this.fetch(realm, principal)
    if (answer && !(answer instanceof AuthenticationError))
      return { principal: answer.principal, attributes: answer.loginDetails?.attributes }
    // Such a realm is not tried again, unless it has been seen to hand its passwords over.
    if (!known && answer) this.#habits.set(realm.name, { checksPasswords: true, givesAttributes: true })
    return this.warnIfAttributesAreLost(realm)
  }

  warnIfAttributesAreLost(realm: Realm): undefined {
    if (!this.#habits.get(realm.name)?.givesAttributes) return
    this.log.warnOnce(
      'attributes-unknown',
      `realm ${quote(realm.name)} describes an account only in answer to its password, so a login without one lacks the realm's attributes. Make it with defineRealm(), whose get() is asked by the stored name.`,
    )
  }
}
