import type { Login } from '../../login/login.js'
import type { Content, Endpoint, Exchange } from '../../web/pages/index.js'
import { accountUrls, enrolmentOf } from '../../web/proofs/lead-to-proof.js'
import { builtInFactorsOf } from './built-in-factors.js'
import { passkeyEndpoints } from './pages/account-passkeys.js'
import { canAddPasskey, factorsSection } from './pages/account-section.js'
import { totpEndpoints } from './pages/account-totp.js'
import { accountOf, answerCodes, changing } from './pages/factor-change.js'
import { PASSKEY_SCRIPT } from './pages/passkey-form.js'
import { type AccountFactors, isEnrolled } from './record.js'
import { renewCodes } from './recovery-codes.js'

/** What the account page shows and serves of second factors. Its filter admits only a session's own login. */
export interface AccountPart {
  /** Below the account page's URL. */
  readonly endpoints: readonly Endpoint[]
  /** For `sendPage`. */
  section(exchange: Exchange): Promise<{ readonly body: Content; readonly script: readonly string[] }>
  /** The member `factors` of the page's JSON. */
  json(exchange: Exchange): Promise<readonly object[]>
}

/** Nothing while the built-in factors are off. From here on, `mfa` leads to `accountUrl` to enrol. */
export function factorsPartOf(site: Exchange['site'], accountUrl: string): AccountPart | undefined {
  const on = builtInFactorsOf(site.services)
  if (!on) return undefined
  accountUrls.set(site, accountUrl)
  const factorsOf = async (exchange: Exchange) => {
    const login = exchange.subject.identity.login as Login
    return on.book.read(accountOf(login, await enrolmentOf(exchange, login)))
  }
  return {
    endpoints: [
      ...(on.totp ? totpEndpoints(on.totp) : []),
      ...(on.passkeys ? passkeyEndpoints(on.passkeys) : []),
      changing({ path: '/recovery', does: 'makes new recovery codes' }, async ({ exchange, account }) =>
        answerCodes(exchange, await renewCodes(on.book, account)),
      ),
    ],
    async section(exchange) {
      const factors = await factorsOf(exchange)
      return { body: factorsSection(exchange, on, factors), script: canAddPasskey(on, factors) ? [PASSKEY_SCRIPT] : [] }
    },
    json: async (exchange) => describe(await factorsOf(exchange)),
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
