import {
  type AuthenticationError,
  type Endpoint,
  ExpiredCredentialsError,
  hidden,
  IncorrectCredentialsError,
  type LoginPart,
  type PluginRequest,
  type SecondStep,
} from '../../../plugin/index.js'
import { RemovedPasskeyError } from '../errors.js'
import type { PasskeyFactor } from '../passkeys/passkey-factor.js'
import { texts } from '../texts.js'
import { PasskeyToken } from '../tokens.js'
import { credentialIn, PASSKEY_SCRIPT, passkeyForm } from './passkey-form.js'

/** A passkey, as the second step or as the only one. */
export function passkeyStep(factor: PasskeyFactor): SecondStep {
  const label = (request: PluginRequest) => texts(request)('passkey.use')
  return {
    kind: 'passkey',
    factor,
    does: 'takes a passkey',
    isInline: true,
    link: label,
    form: (request, { url, isOwnPage }) => ({
      body: passkeyForm(request, { url, label: label(request), isSecondary: !isOwnPage }),
      script: PASSKEY_SCRIPT,
    }),
    token: ({ fields }) => new PasskeyToken(credentialIn(fields), { rememberMe: fields.flag('rememberMe') }),
    isAlone,
    explain: (request, error) => ({ error: withoutReason(error), alert: texts(request)('passkey.refused') }),
  }
}

export function passkeyOptions(factor: PasskeyFactor): Endpoint {
  const handle = async (request: PluginRequest) => ({
    json: await factor.requestOptions(isAlone(request) ? undefined : await request.awaitedEnrolment()),
  })
  return { method: 'POST', path: '/passkey/options', does: 'gives a challenge for a passkey', handle }
}

export function passkeyLoginPart(request: PluginRequest, factor: PasskeyFactor): LoginPart {
  const { site, loginFailure } = request
  const url = site.belowLogin('/passkey')
  const choices = passkeyForm(request, {
    url,
    label: texts(request)('passkey.use'),
    fields: [hidden('alone', 'true'), hidden('rememberMe', '')],
    isSecondary: true,
    // A password manager that answers by itself would offer a refused passkey for ever.
    autofill: !request.isAt(url),
    removed:
      loginFailure instanceof RemovedPasskeyError
        ? { id: loginFailure.credentialId, rpId: factor.party.id }
        : undefined,
  })
  return { choices, script: PASSKEY_SCRIPT, autocomplete: 'webauthn' }
}

/** The login page says `alone`, since its visitor may not be the one whose login the browser has begun. */
function isAlone({ fields, isPending, subject }: PluginRequest): boolean {
  return fields.flag('alone') || !(isPending || subject.isAuthenticated())
}

/** Why a passkey failed is for the event. It could tell whose it is, or that the account is locked. */
function withoutReason(error: AuthenticationError): AuthenticationError {
  const isHarmless = error instanceof RemovedPasskeyError || error instanceof ExpiredCredentialsError
  return isHarmless ? error : new IncorrectCredentialsError('The passkey was not accepted.', { cause: error })
}
