import { AuthenticationError } from '../../../errors.js'
import {
  type Answer,
  belowLogin,
  type Endpoint,
  type Exchange,
  type Fields,
  finishLogin,
  hidden,
  type LoginPart,
  readFields,
  refusal,
  sendJson,
  wantsPage,
} from '../../../web/pages/index.js'
import { RemovedPasskeyError } from '../errors.js'
import type { PasskeyFactor } from '../passkeys/passkey-factor.js'
import { PasskeyToken } from '../tokens.js'
import { credentialIn, PASSKEY_SCRIPT, passkeyForm } from './passkey-form.js'
import { awaitedBy, backToLogin, stepPage, takeStep, withoutReason } from './second-step.js'
import { texts } from './texts.js'

/** For the login page that answers a request. */
const removedIds = new WeakMap<Exchange, string>()

export function passkeyLoginEndpoints(factor: PasskeyFactor): Endpoint[] {
  const options = async (exchange: Exchange) => {
    const account = isAlone(exchange, await readFields(exchange)) ? undefined : await awaitedBy(exchange)
    return sendJson(exchange, await factor.requestOptions(account))
  }
  return [
    stepPage('passkey'),
    { method: 'POST', path: '/passkey/options', does: 'gives a challenge for a passkey', handle: options },
    { method: 'POST', path: '/passkey', does: 'takes a passkey', handle: takePasskey },
  ]
}

export function passkeyLoginPart(exchange: Exchange, factor: PasskeyFactor): LoginPart {
  const url = belowLogin(exchange.site, '/passkey')
  const id = removedIds.get(exchange)
  const choices = passkeyForm(exchange, {
    url,
    label: texts(exchange)('passkey.use'),
    fields: [hidden('alone', 'true'), hidden('rememberMe', '')],
    isSecondary: true,
    // A password manager that answers by itself would offer a refused passkey for ever.
    autofill: !exchange.isAt(url),
    removed: id === undefined ? undefined : { id, rpId: factor.party.id },
  })
  return { choices, script: PASSKEY_SCRIPT, autocomplete: 'webauthn' }
}

/** The login page says `alone`, since its visitor may not be the one whose login the browser has begun. */
function isAlone({ carrier, subject }: Exchange, fields: Fields): boolean {
  return fields.flag('alone') || !(carrier.pending || subject.isAuthenticated())
}

async function takePasskey(exchange: Exchange): Promise<Answer> {
  const fields = await readFields(exchange)
  const token = new PasskeyToken(credentialIn(fields), { rememberMe: fields.flag('rememberMe') })
  if (!isAlone(exchange, fields)) return takeStep(exchange, 'passkey', token)
  try {
    await exchange.subject.loginWith(token, { way: 'passkey' })
  } catch (error) {
    if (!(error instanceof AuthenticationError)) throw error
    exchange.req.loginFailure = error
    if (!wantsPage(exchange)) return refusal(withoutReason(error), true)
    if (error instanceof RemovedPasskeyError) removedIds.set(exchange, (token.credential as { id: string }).id)
    return backToLogin(exchange, texts(exchange)('passkey.refused'))
  }
  return finishLogin(exchange)
}
