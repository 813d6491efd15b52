import type { Login } from '../../login/login.js'
import type { CookieCarrier } from './cookie-carrier.js'

/**
 * Carries the session's login over a revocation, whose marks `login` has, with a new session id and a new remember-me
 * token. A copy of the old cookies is the same login without those marks, so it stays dead whatever is written back.
 */
export async function renewCookies(carrier: CookieCarrier, login: Login): Promise<Login> {
  const { identity } = carrier.exchange.subject
  const token = await carrier.nextTokenOf(login)
  const renewed = { ...login, token: token?.record.login.token }
  await carrier.logins.registry.tokens.destroy(login.token)
  await carrier.update(renewed)
  token?.deliver()
  await identity.take(renewed)
  return renewed
}
