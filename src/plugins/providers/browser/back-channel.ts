import { AuthenticationError, type PluginRequest, type Reply } from '../../../plugin/index.js'
import type { OidcRealm } from './oidc-realm.js'

/** The provider says that a user has logged out there. The records in the session store tell every process. */
export async function takeLogout(request: PluginRequest, realm: OidcRealm): Promise<Reply> {
  const logout = await realm.logoutIn(request.fields.text('logout_token')).catch((error) => {
    if (!(error instanceof AuthenticationError)) throw error
  })
  if (!logout) return { json: { error: 'invalid_request' }, status: 400 }
  await request.endLogins(realm.name, logout.keys, { id: logout.signed, until: logout.until })
  return { status: 200 }
}
