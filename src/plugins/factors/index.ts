import { definePlugin } from '../../plugin/index.js'
import { PasskeyFactor } from './passkeys/passkey-factor.js'
import { setUp } from './setup.js'
import { StoredFactor } from './stored-factor.js'
import { texts } from './texts.js'
import { TotpFactor } from './totp/totp-factor.js'

export { PasskeyToken, RecoveryCodeToken, TotpToken } from './tokens.js'
export { PasskeyFactor, TotpFactor }

/** Authenticator codes, passkeys and recovery codes. It is on once `securityManager.factors` has one of its classes. */
export const factorsPlugin = definePlugin({
  name: 'factors',
  classes: [
    { names: ['TotpFactor'], type: TotpFactor, properties: { issuer: 'text' } },
    { names: ['PasskeyFactor'], type: PasskeyFactor, properties: { rpId: 'text' } },
  ],
  messages: [texts],
  ways: ['passkey'],
  setup(setup) {
    const { file, site } = setup
    const isNamed = file.objectsOf(StoredFactor).length > 0
    return isNamed || site.securityManager.factors.some((one) => one instanceof StoredFactor) ? setUp(setup) : undefined
  },
})
