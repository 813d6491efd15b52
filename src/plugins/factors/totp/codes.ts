import { lazyModule } from '../../../plugin/index.js'

const STEP_MILLIS = 30_000
/** So that the QR code stays easy to scan. */
const LONGEST_LABEL = 64

const otpauth = lazyModule('otpauth', 'TotpFactor', () => import('otpauth'))

/** The step whose code this is: the present one, or the one before. */
export type StepFinder = (secret: Uint8Array, code: string) => number | undefined

export async function loadStepFinder(): Promise<StepFinder> {
  const { HOTP, Secret } = await otpauth()
  return (bytes, token) => {
    if (!/^\d{6}$/.test(token)) return undefined
    const secret = new Secret({ buffer: Uint8Array.from(bytes).buffer })
    const now = Math.floor(Date.now() / STEP_MILLIS)
    return [now, now - 1].find((counter) => HOTP.validate({ token, secret, counter, window: 0 }) === 0)
  }
}

/** What an app needs. */
export interface Offer {
  /** Base32. */
  readonly secret: string
  readonly uri: string
}

/** Many apps ignore any setting but SHA-1, six digits and 30 seconds, so there is no other. */
export async function describeSecret(bytes: Uint8Array, issuer: string, user: string): Promise<Offer> {
  const { TOTP, Secret } = await otpauth()
  const secret = new Secret({ buffer: Uint8Array.from(bytes).buffer })
  return { secret: secret.base32, uri: new TOTP({ issuer: asLabel(issuer), label: asLabel(user), secret }).toString() }
}

/** Apps split at a colon. Half a surrogate pair cannot be put in a URL. */
function asLabel(text: string): string {
  return [...text.replace(/:|\p{Cs}/gu, ' ')].slice(0, LONGEST_LABEL).join('').trim()
}
