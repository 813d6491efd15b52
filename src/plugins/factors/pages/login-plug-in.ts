import { SecondFactorRequiredError } from '../../../errors.js'
import { goTo, notice, type PlugIn, savedRequestOf, wantsPage } from '../../../web/pages/index.js'
import { stepUrlFor } from '../../../web/proofs/lead-to-proof.js'
import type { BuiltInFactors } from '../built-in-factors.js'
import { passkeyLoginEndpoints, passkeyLoginPart } from './passkey-login.js'
import { codeEndpoints } from './second-step.js'
import { texts } from './texts.js'

/** The second step, and passkeys, below the login URL. */
export function secondStepPlugIn({ totp, passkeys }: BuiltInFactors, line: number | undefined): PlugIn {
  return {
    name: 'securityManager.factors',
    line,
    endpoints: [
      ...(totp ? codeEndpoints('totp') : []),
      ...codeEndpoints('recovery'),
      ...(passkeys ? passkeyLoginEndpoints(passkeys) : []),
    ],
    loginPart: (exchange) => passkeys && passkeyLoginPart(exchange, passkeys),
    onLoginError(exchange, error) {
      const goesOn = error instanceof SecondFactorRequiredError && wantsPage(exchange)
      const url = goesOn ? stepUrlFor(exchange, error.factors) : undefined
      return url === undefined ? undefined : goTo(exchange, url)
    },
  }
}

/** Tells one who is logged in why they see the login page. */
export const logInAgainPlugIn: PlugIn = {
  name: 'recent',
  loginPart(exchange) {
    const wasLed = exchange.method === 'GET' && exchange.subject.isAuthenticated() && savedRequestOf(exchange)
    return wasLed ? { notice: notice(texts(exchange)('step.logInAgain')) } : undefined
  },
}
