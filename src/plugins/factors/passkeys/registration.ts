import { randomBytes } from 'node:crypto'
import type { RegistrationResponseJSON } from '@simplewebauthn/server'
import { InvalidRequestError } from '../../../plugin/index.js'
import { FailedEnrolmentError } from '../errors.js'
import type { FactorOwner } from '../factor-book.js'
import type { AccountFactors, StoredPasskey } from '../record.js'
import { addFactor } from '../recovery-codes.js'
import { CHALLENGE_MILLIS, newChallenge, spendChallenge } from './challenges.js'
import { descriptorOf, type PasskeyFactor } from './passkey-factor.js'
import { loadHelpers, loadWebAuthn, readAnswer } from './webauthn.js'

export const MOST_PASSKEYS = 20
const LONGEST_KEY_BYTES = 2048
/** Ed25519, ES256 and RS256. The library's own list depends on the version of Node. */
const ALGORITHMS = [-8, -7, -257]
const TRANSPORTS = ['ble', 'cable', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb']

const refused = (why: string, cause?: unknown) =>
  new FailedEnrolmentError(`The passkey was not accepted: ${why}.`, cause ? { cause } : {})
const duplicate = () => new InvalidRequestError('This passkey is registered already.', 409)

/** One login's adding of a passkey to its account. */
export class PasskeyRegistration {
  constructor(
    private readonly factor: PasskeyFactor,
    private readonly account: FactorOwner,
    private readonly loginId: string,
  ) {}

  /** WebAuthn's options. */
  async begin(siteName: string): Promise<object> {
    const { book, party } = this.factor
    const { generateRegistrationOptions } = await loadWebAuthn()
    const { handle, passkeys } = await book.change(this.account, (factors) => {
      checkRoom(factors)
      factors.handle ??= randomBytes(32).toString('base64url')
      return { handle: factors.handle, passkeys: factors.passkeys }
    })
    return generateRegistrationOptions({
      rpID: party.id,
      rpName: siteName,
      userID: Uint8Array.from(Buffer.from(handle, 'base64url')),
      userName: this.account.displayName,
      userDisplayName: this.account.displayName,
      challenge: await newChallenge(book.store, this.#purpose(handle)),
      timeout: CHALLENGE_MILLIS,
      attestationType: 'none',
      excludeCredentials: passkeys.map(descriptorOf),
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
      supportedAlgorithmIDs: ALGORITHMS,
    })
  }

  /** Gives the recovery codes, if this is the account's first factor. */
  async finish(sent: unknown, name: string): Promise<string[] | undefined> {
    const { account } = this
    const { book } = this.factor
    const answer = readAnswer<RegistrationResponseJSON>(sent)
    if (!answer) throw refused('the answer is malformed')
    const before = (await book.entryOf(account.principal)).ownRecordOf(await book.site.accounts.withId(account))
    checkRoom(before)
    if (!(await spendChallenge(book.store, this.#purpose(before.handle), answer.challenge)))
      throw refused('its challenge is used or too old')
    const passkey = {
      ...(await this.#verify(answer.credential, answer.challenge)),
      name,
      addedAt: Date.now(),
      by: book.application,
    }
    if (!(await book.owners.claim(passkey.id, account))) throw duplicate()
    return addFactor(book, account, (factors) => {
      if (factors.handle !== before.handle) throw refused('the account changed meanwhile')
      if (factors.passkeys.some(({ id }) => id === passkey.id)) throw duplicate()
      checkRoom(factors)
      factors.passkeys.push(passkey)
    })
  }

  #purpose(handle: string | undefined): string {
    return `register:${this.loginId}:${handle}`
  }

  async #verify(
    response: RegistrationResponseJSON,
    challenge: string,
  ): Promise<Omit<StoredPasskey, 'name' | 'addedAt'>> {
    const { party } = this.factor
    const { verifyRegistrationResponse } = await loadWebAuthn()
    await refuseCertificates(response)
    const { verified, registrationInfo } = await verifyRegistrationResponse({
      response,
      expectedChallenge: challenge,
      expectedOrigin: party.origins,
      expectedRPID: party.id,
      requireUserVerification: true,
      supportedAlgorithmIDs: ALGORITHMS,
    }).catch((cause) => {
      throw refused('the answer does not hold', cause)
    })
    if (verified !== true) throw refused('the signature is wrong')
    const { id, publicKey, counter, transports: claimed } = registrationInfo.credential
    if (id !== response.id || publicKey.length > LONGEST_KEY_BYTES) throw refused('the answer is malformed')
    const transports = TRANSPORTS.filter((one) => Array.isArray(claimed) && claimed.includes(one as 'usb'))
    return { id, publicKey: Buffer.from(publicKey).toString('base64url'), counter, transports, rpId: party.id }
  }
}

function checkRoom({ passkeys }: AccountFactors): void {
  if (passkeys.length >= MOST_PASSKEYS)
    throw new InvalidRequestError(`An account has at most ${MOST_PASSKEYS} passkeys. Remove one first.`, 409)
}

/** The library would fetch the revocation lists that a certificate names, from wherever they are. */
async function refuseCertificates({ response }: RegistrationResponseJSON): Promise<void> {
  const { decodeAttestationObject, isoBase64URL } = await loadHelpers()
  let isBare: boolean
  try {
    const attestation = decodeAttestationObject(isoBase64URL.toBuffer(response.attestationObject))
    isBare = ['none', 'packed'].includes(attestation.get('fmt')) && attestation.get('attStmt').get('x5c') === undefined
  } catch (cause) {
    throw refused('the answer is malformed', cause)
  }
  if (!isBare) throw refused('it came with certificates, which were not asked for')
}
