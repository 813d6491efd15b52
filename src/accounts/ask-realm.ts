import { AuthenticationError, UnavailableError } from '../errors.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { type Awaitable, withinTime } from '../support/awaitable.js'
import { messageOf, quote } from '../support/text.js'

/** Runs a call to a realm under the time limit. Whatever is no AuthenticationError is an outage. */
export async function askRealm<Answer>(realm: Realm, millis: number, call: () => Awaitable<Answer>): Promise<Answer> {
  try {
    return await withinTime(call(), millis, 'it')
  } catch (cause) {
    if (cause instanceof AuthenticationError) throw cause
    throw new UnavailableError(`realm ${quote(realm.name)} failed: ${messageOf(cause)}`, { cause })
  }
}
