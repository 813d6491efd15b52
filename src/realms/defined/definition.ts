import type { AuthorizationInfo } from '../../authz/contracts.js'
import { ConfigurationError } from '../../errors.js'
import type { Awaitable } from '../../support/awaitable.js'
import { didYouMean, quote } from '../../support/text.js'

/** An account, as the functions of `defineRealm` give it. A member that is `null` counts as left out. */
export interface Account {
  /** The stored name, which becomes `subject.principal`. A number becomes text. */
  readonly principal: string | number | bigint
  /** It never passes to another account, as a name may. A number becomes text. */
  readonly id?: string | number | bigint | null | undefined
  /** The password's hash. Without it the account has no password, and is open unless `closed`. */
  readonly credentials?: string | Uint8Array | null | undefined
  readonly email?: string | null | undefined
  /** What pages and mails call the user. */
  readonly displayName?: string | null | undefined
  /** JSON, which becomes `subject.attributes`. */
  readonly attributes?: Readonly<Record<string, unknown>> | null | undefined
  /** With a truthy value, the account cannot log in by any way. */
  readonly closed?: unknown
}

type Found = Awaitable<Account | null | undefined>

/** What `defineRealm` takes. Each function may be async. Nothing means no such account, and an error is an outage. */
export interface RealmDefinition {
  /** The account that a name means when it is typed at login, closed or not. */
  find(typedName: string): Found
  /** The account that has this stored name, closed or not. */
  get(principal: string): Found
  /** The account that has this address, closed or not, with its `email` as it is stored. */
  findByEmail?(email: string): Found
  /** `[roles]` gives these roles their permissions. */
  grants?(principal: string): Awaitable<AuthorizationInfo | null | undefined>
  /** Gives the new account. Throw an AuthenticationError if the name or the address is taken. */
  create?(account: { name?: string; email: string; credentials?: string }): Awaitable<Account>
  /** It is given one of the three at a time. */
  update?(principal: string, change: { credentials?: string; email?: string; roles?: string[] }): Awaitable<unknown>
  delete?(principal: string): Awaitable<unknown>
  /** Accounts in an order of its own. `after` is the principal of the last one of the page before. */
  list?(page: { search?: string; after?: string; limit: number }): Awaitable<readonly Account[]>
}

const NEEDED = {
  find: 'find(typedName), which gives the account for a name that is typed at login',
  get: 'get(principal), which gives the account that has a stored name',
}
const FUNCTIONS = ['find', 'get', 'findByEmail', 'grants', 'create', 'update', 'delete', 'list'] as const

/** Gives a copy, in which each function keeps its `this`. */
export function checkDefinition(definition: RealmDefinition): RealmDefinition {
  if (typeof definition !== 'object' || definition === null) {
    throw new ConfigurationError('defineRealm() takes an object of functions, such as { find, get }.')
  }
  // An instance of a class may have fields of its own.
  const isPlain = Object.getPrototypeOf(Object.getPrototypeOf(definition) ?? Object.prototype) === null
  const unknown = Object.keys(definition).find((name) => isPlain && !FUNCTIONS.some((known) => known === name))
  if (unknown !== undefined) {
    const others = ` It takes ${FUNCTIONS.join(', ')}. Settings go in [main], or on the realm that it returns.`
    throw new ConfigurationError(
      `defineRealm() has no option ${quote(unknown)}.${didYouMean(unknown, FUNCTIONS) || others}`,
    )
  }
  for (const name of ['find', 'get'] as const) {
    if (definition[name] === undefined) throw new ConfigurationError(`defineRealm() needs ${NEEDED[name]}.`)
  }
  const bound = FUNCTIONS.flatMap((name) => {
    const given: unknown = definition[name]
    if (given === undefined) return []
    if (typeof given !== 'function') throw new ConfigurationError(`${quote(name)} of defineRealm() must be a function.`)
    return [[name, given.bind(definition)]]
  })
  return Object.fromEntries(bound)
}
