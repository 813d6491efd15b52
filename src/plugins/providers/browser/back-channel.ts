import { AuthenticationError } from '../../../errors.js'
import { hashedKey } from '../../../session/record-keys.js'
import { type Answer, type Exchange, readFields, sendJson } from '../../../web/pages/index.js'
import { send } from '../../../web/respond.js'
import type { OidcRealm } from './oidc-realm.js'

/** The provider says that a user has logged out there. The records in the session store tell every process. */
export async function takeLogout(exchange: Exchange, realm: OidcRealm): Promise<Answer> {
  const token = (await readFields(exchange)).text('logout_token')
  const logout = await realm.logoutIn(token).catch((error) => {
    if (!(error instanceof AuthenticationError)) throw error
  })
  if (!logout) return sendJson(exchange, { error: 'invalid_request' }, 400)
  const { logins } = exchange.carrier
  const { records } = logins.registry
  // Sent again, it would end the logins that have begun since.
  const used = hashedKey('ended', JSON.stringify([exchange.site.services.application, realm.name, logout.signed]))
  if (!(await records.read(used))) {
    await Promise.all(logout.keys.map((key) => logins.revoker.endByKey(realm.name, key)))
    await records.write(used, {}, logout.until)
  }
  return send(exchange, 200)
}
