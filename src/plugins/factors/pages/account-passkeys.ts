import { type Endpoint, InvalidRequestError, type Reply } from '../../../plugin/index.js'
import { CHALLENGE_MILLIS } from '../passkeys/challenges.js'
import type { PasskeyFactor } from '../passkeys/passkey-factor.js'
import { PasskeyRegistration } from '../passkeys/registration.js'
import { texts } from '../texts.js'
import { added, changed, changing, type FactorChange, failed, siteNameOf } from './factor-change.js'
import { credentialIn } from './passkey-form.js'

const LONGEST_NAME = 64
const OUR_KINDS = ['totp', 'passkey', 'recovery']

export function passkeyEndpoints(factor: PasskeyFactor): Endpoint[] {
  const registrationFor = ({ account, login }: FactorChange) => new PasskeyRegistration(factor, account, login.id)
  return [
    changing({ path: '/passkeys/options', does: 'gives a challenge for a new passkey' }, (change) =>
      withName(change, async () => ({ json: await registrationFor(change).begin(siteNameOf(change.request)) })),
    ),
    // The device has made the passkey by now, and only a login with a proof from five minutes was given its challenge.
    changing({ path: '/passkeys', does: 'adds a passkey', proof: 5 * 60_000 + CHALLENGE_MILLIS }, (change) =>
      withName(change, async (name) =>
        added(change, 'passkey', await registrationFor(change).finish(credentialIn(change.request.fields), name)),
      ),
    ),
    changing({ path: '/passkeys/remove', does: 'removes a passkey' }, (change) => remove(factor, change)),
  ]
}

async function remove(factor: PasskeyFactor, change: FactorChange): Promise<Reply> {
  const { request, account } = change
  const id = request.fields.text('id')
  const needsOne = await hasNoOtherWayIn(change)
  const isRemoved = await factor.book.change(account, (factors) => {
    const passkeys = factors.passkeys.filter((passkey) => passkey.id !== id)
    if (passkeys.length === factors.passkeys.length)
      throw new InvalidRequestError('This account has no passkey with that id.', 404)
    if (needsOne && factor.usableIn({ ...factors, passkeys }).length === 0) return false
    factors.passkeys = passkeys
    return true
  })
  if (isRemoved) return changed(request)
  const reason = 'This passkey may be the only way in. Add another, or log in without it, first.'
  return failed(request, new InvalidRequestError(reason, 409), texts(request)('passkey.last'))
}

/** A login that began otherwise, as at a provider, has shown another way. So has a realm that holds a password. */
async function hasNoOtherWayIn({ request, login, account }: FactorChange): Promise<boolean> {
  return (
    login.factors.every(({ kind }) => OUR_KINDS.includes(kind)) && !(await request.site.accounts.hasPassword(account))
  )
}

/** The options check it too, so that a device makes no passkey which would then be refused. */
async function withName({ request }: FactorChange, act: (name: string) => Promise<Reply>): Promise<Reply> {
  const t = texts(request)
  const name = request.fields.text('name').trim() || t('passkey.unnamed')
  if ([...name].length <= LONGEST_NAME && !/\p{Cc}/u.test(name)) return act(name)
  const error = new InvalidRequestError(`A passkey's name is one line of at most ${LONGEST_NAME} characters.`)
  return failed(request, error, t('passkey.badName', { count: LONGEST_NAME }))
}
