import type { AuthenticationResponseJSON } from '@simplewebauthn/server'
import {
  type AuthenticationToken,
  type Factor,
  type FactorAccount,
  IncorrectCredentialsError,
  isInstalled,
  quote,
} from '../../../plugin/index.js'
import { RemovedPasskeyError } from '../errors.js'
import type { AccountFactors, StoredPasskey } from '../record.js'
import { StoredFactor } from '../stored-factor.js'
import { PasskeyToken } from '../tokens.js'
import { CHALLENGE_MILLIS, newChallenge, spendChallenge } from './challenges.js'
import { type RelyingParty, relyingParty } from './relying-party.js'
import { LIBRARY, loadWebAuthn, readAnswer } from './webauthn.js'

const PURPOSE = 'login'

const refused = (why: string, cause?: unknown) =>
  new IncorrectCredentialsError(`the passkey was not accepted: ${why}`, cause ? { cause } : {})

/** Passkeys, as the only step or as the second. The device must verify its user, so one counts as two factors. */
export class PasskeyFactor extends StoredFactor implements Factor {
  /** The domain that passkeys belong to. Left unset, it is the host of `publicUrl`. Changing it strands them all. */
  rpId: string | undefined
  /** Where browsers may be beside `publicUrl`, each with its port. */
  otherOrigins: string[] = []

  /** A missing package stops start-up, and not the first login. One that cannot be found may still be in a bundle. */
  init(): Promise<unknown> | undefined {
    return isInstalled(LIBRARY) ? undefined : loadWebAuthn()
  }

  async enrolledKinds(account: FactorAccount): Promise<string[]> {
    return this.usableIn(await this.book.read(account)).length > 0 ? ['passkey'] : []
  }

  supports(token: AuthenticationToken): boolean {
    return token instanceof PasskeyToken
  }

  async verify(token: PasskeyToken, account: FactorAccount): Promise<string> {
    await this.#prove(token, account)
    return 'passkey'
  }

  async identify(token: PasskeyToken): Promise<FactorAccount & { kind: string }> {
    return { ...(await this.#prove(token, undefined)), kind: 'passkey' }
  }

  async remove(account: FactorAccount): Promise<void> {
    await this.book.remove(account, (factors) => {
      factors.passkeys = []
    })
  }

  /** @internal */
  get party(): RelyingParty {
    return relyingParty(this.book.site.securityManager.publicUrl, this.rpId, this.otherOrigins)
  }

  /** @internal */
  usableIn({ passkeys }: AccountFactors): StoredPasskey[] {
    if (passkeys.length === 0) return []
    const { id } = this.party
    const stranded = passkeys.find(({ rpId }) => rpId !== id)
    if (stranded) {
      this.book.site.log.warnOnce(
        'passkeys-stranded',
        `users have passkeys for ${quote(stranded.rpId)}, which do not work for ${quote(id)}. Set the PasskeyFactor's rpId back, or have them use a recovery code.`,
      )
    }
    return passkeys.filter(({ rpId }) => rpId === id)
  }

  /** @internal WebAuthn's options. Without an account, the browser offers whatever it has for the site. */
  async requestOptions(account: FactorAccount | undefined): Promise<object> {
    const { generateAuthenticationOptions } = await loadWebAuthn()
    const passkeys = account ? this.usableIn(await this.book.read(account)) : []
    return generateAuthenticationOptions({
      rpID: this.party.id,
      challenge: await newChallenge(this.book.store, PURPOSE),
      allowCredentials: passkeys.map(descriptorOf),
      userVerification: 'required',
      timeout: CHALLENGE_MILLIS,
    })
  }

  /** Gives the owner, which is taken from what is stored, never from the answer. */
  async #prove(token: PasskeyToken, expected: FactorAccount | undefined): Promise<FactorAccount> {
    const { book } = this
    const answer = readAnswer<AuthenticationResponseJSON>(token.credential)
    if (!answer) throw refused('the answer is malformed')
    const { credential, challenge } = answer
    const owner = await book.owners.find(credential.id)
    if (owner === 'removed') throw new RemovedPasskeyError(credential.id)
    if (!owner) throw refused('it is not registered')
    if (!(await spendChallenge(book.store, PURPOSE, challenge))) throw refused('its challenge is used or too old')
    if (expected && (expected.realm !== owner.realm || expected.principal !== owner.principal))
      throw refused("it is another account's")
    const account = expected ?? (await this.#accountOf(owner, credential.id))
    const factors = await book.read(account)
    const passkey = this.usableIn(factors).find(({ id }) => id === credential.id)
    if (!passkey) throw refused('it is not registered')
    // Where the user is known beforehand, an authenticator may leave the handle out.
    const handle = passkey.handle ?? factors.handle
    if ((credential.response.userHandle || (expected && handle)) !== handle)
      throw refused("its user handle is not its owner's")
    const counter = await this.#checkSignature(credential, challenge, passkey)
    await book.use(account, (present) => {
      const used = present.passkeys.find(({ id }) => id === passkey.id)
      if (!used) throw refused('it is not registered')
      Object.assign(used, { counter: Math.max(used.counter, counter), lastUsedAt: Date.now() })
      present.guesses = undefined
    })
    return account
  }

  /** For a passkey alone, which counts only if it was enrolled for this application's people. */
  async #accountOf(owner: FactorAccount, id: string): Promise<FactorAccount> {
    const entry = await this.book.entryOf(owner.principal)
    for (const record of entry.counting.filter(({ realm }) => realm === owner.realm)) {
      const passkey = record.passkeys.find((one) => one.id === id)
      if (passkey && entry.isOwnFactor(record, passkey)) return { ...owner, id: record.id }
      if (passkey) this.book.site.accounts.space.warnOfOtherApplication('a passkey')
    }
    throw refused('it is not registered in this application')
  }

  /** Gives the authenticator's counter. */
  async #checkSignature(
    response: AuthenticationResponseJSON,
    challenge: string,
    { id, publicKey, counter }: StoredPasskey,
  ): Promise<number> {
    const { verifyAuthenticationResponse } = await loadWebAuthn()
    const { party } = this
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({
      response,
      expectedChallenge: challenge,
      expectedOrigin: party.origins,
      expectedRPID: party.id,
      requireUserVerification: true,
      credential: { id, counter, publicKey: Uint8Array.from(Buffer.from(publicKey, 'base64url')) },
    }).catch((cause) => {
      throw refused('the answer does not hold', cause)
    })
    if (verified !== true) throw refused('the signature is wrong')
    return authenticationInfo.newCounter
  }
}

/** @internal */
export const descriptorOf = ({ id, transports }: StoredPasskey) => ({ id, transports: transports as 'usb'[] })
