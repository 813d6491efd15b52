import { AuthenticationError, InvalidRequestError } from '../../../errors.js'
import { isDirectory } from '../../../support/realm-hooks.js'
import { type Answer, type Endpoint, type Fields, readFields, sendJson } from '../../../web/pages/index.js'
import { KINDS_WITH_PAGES } from '../../../web/proofs/lead-to-proof.js'
import { CHALLENGE_MILLIS } from '../passkeys/challenges.js'
import type { PasskeyFactor } from '../passkeys/passkey-factor.js'
import { PasskeyRegistration } from '../passkeys/registration.js'
import {
  answerAdded,
  answerChanged,
  answerFailure,
  changing,
  type FactorChange,
  RECENT_MILLIS,
  siteNameOf,
} from './factor-change.js'
import { credentialIn } from './passkey-form.js'
import { texts } from './texts.js'

const LONGEST_NAME = 64

export function passkeyEndpoints(factor: PasskeyFactor): Endpoint[] {
  const registrationFor = ({ account, login }: FactorChange) => new PasskeyRegistration(factor, account, login.id)
  return [
    changing({ path: '/passkeys/options', does: 'gives a challenge for a new passkey' }, (change) =>
      withName(change, async () =>
        sendJson(change.exchange, await registrationFor(change).begin(siteNameOf(change.exchange))),
      ),
    ),
    // The device has made the passkey by now, and only a recent login was given its challenge.
    changing({ path: '/passkeys', does: 'adds a passkey', millis: RECENT_MILLIS + CHALLENGE_MILLIS }, (change) =>
      withName(change, async (name, fields) =>
        answerAdded(change, 'passkey', await registrationFor(change).finish(credentialIn(fields), name)),
      ),
    ),
    changing({ path: '/passkeys/remove', does: 'removes a passkey' }, (change) => remove(factor, change)),
  ]
}

async function remove(factor: PasskeyFactor, change: FactorChange): Promise<Answer> {
  const { exchange, account } = change
  const id = (await readFields(exchange)).text('id')
  const needsOne = await hasNoOtherWayIn(change)
  const isRemoved = await factor.book.change(account, (factors) => {
    const passkeys = factors.passkeys.filter((passkey) => passkey.id !== id)
    if (passkeys.length === factors.passkeys.length)
      throw new InvalidRequestError('This account has no passkey with that id.', 404)
    if (needsOne && factor.usableIn({ ...factors, passkeys }).length === 0) return false
    factors.passkeys = passkeys
    return true
  })
  if (isRemoved) return answerChanged(exchange)
  const error = new InvalidRequestError(
    'This passkey may be the only way in. Add another, or log in without it, first.',
    409,
  )
  return answerFailure(exchange, error, texts(exchange)('passkey.last'))
}

/** A login that began otherwise, as at a provider, has shown another way. So has a realm that holds a password. */
async function hasNoOtherWayIn({ exchange, login, account }: FactorChange): Promise<boolean> {
  if (login.factors.some(({ kind }) => !KINDS_WITH_PAGES.some((own) => own === kind))) return false
  const { lookup } = exchange.site.services
  const realm = lookup.realm(account.realm)
  if (realm[isDirectory]) return false
  const answer = await lookup.storedPassword(realm, account.principal)
  if (answer instanceof AuthenticationError) return false
  return answer?.verified !== true && !answer?.credentials?.length
}

/** The options check it too, so that a device makes no passkey which would then be refused. */
async function withName(
  { exchange }: FactorChange,
  act: (name: string, fields: Fields) => Promise<Answer>,
): Promise<Answer> {
  const t = texts(exchange)
  const fields = await readFields(exchange)
  const name = fields.text('name').trim() || t('passkey.unnamed')
  if ([...name].length <= LONGEST_NAME && !/\p{Cc}/u.test(name)) return act(name, fields)
  const error = new InvalidRequestError(`A passkey's name is one line of at most ${LONGEST_NAME} characters.`)
  return answerFailure(exchange, error, t('passkey.badName', { count: LONGEST_NAME }))
}
