import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server'
import { lazyModule } from '../../../plugin/index.js'

export const LIBRARY = '@simplewebauthn/server'

/** @internal */
export const loadWebAuthn = lazyModule(LIBRARY, 'PasskeyFactor', () => import('@simplewebauthn/server'))
/** @internal */
export const loadHelpers = lazyModule(
  '@simplewebauthn/server/helpers',
  'PasskeyFactor',
  () => import('@simplewebauthn/server/helpers'),
)

/** At most 1,023 bytes, says the standard. */
const CREDENTIAL_ID = /^[\w-]{1,1364}$/

/** @internal What a browser sent, as far as it has to be trusted before the library has seen it. */
export function readAnswer<Credential extends AuthenticationResponseJSON | RegistrationResponseJSON>(
  sent: unknown,
): { credential: Credential; challenge: string } | undefined {
  try {
    const credential = sent as Credential
    const { challenge, crossOrigin } = JSON.parse(
      String(Buffer.from(String(credential.response.clientDataJSON), 'base64url')),
    )
    const isWhole = typeof credential.id === 'string' && CREDENTIAL_ID.test(credential.id)
    return isWhole && typeof challenge === 'string' && !crossOrigin ? { credential, challenge } : undefined
  } catch {
    return undefined
  }
}
