import type { AccountPart, CurrentLogin, Endpoint, PluginRequest } from '../../../plugin/index.js'
import { type AccountFactors, isEnrolled } from '../record.js'
import { renewCodes } from '../recovery-codes.js'
import { passkeyEndpoints } from './account-passkeys.js'
import { canAddPasskey, type FactorsInUse, factorsSection } from './account-section.js'
import { totpEndpoints } from './account-totp.js'
import { accountOf, changing, withCodes } from './factor-change.js'
import { PASSKEY_SCRIPT } from './passkey-form.js'

export function accountEndpoints({ book, totp, passkeys }: FactorsInUse): Endpoint[] {
  return [
    ...(totp ? totpEndpoints(totp) : []),
    ...(passkeys ? passkeyEndpoints(passkeys) : []),
    changing({ path: '/recovery', does: 'makes new recovery codes' }, async ({ request, account }) =>
      withCodes(request, await renewCodes(book, account)),
    ),
  ]
}

export async function accountPart(request: PluginRequest, on: FactorsInUse): Promise<AccountPart> {
  const factors = await on.book.read(await accountOf(request.login as CurrentLogin))
  return {
    body: factorsSection(request, on, factors),
    script: canAddPasskey(on, factors) ? PASSKEY_SCRIPT : undefined,
    json: { factors: describe(factors) },
  }
}

function describe(factors: AccountFactors): object[] {
  const { totp, passkeys, recovery } = factors
  return [
    ...(totp ? [{ kind: 'totp', addedAt: totp.addedAt }] : []),
    ...passkeys.map(({ id, name, addedAt, lastUsedAt = null }) => ({ kind: 'passkey', id, name, addedAt, lastUsedAt })),
    ...(isEnrolled(factors) ? [{ kind: 'recovery', left: recovery.length }] : []),
  ]
}
