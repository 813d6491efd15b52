import { randomBytes, scrypt } from 'node:crypto'
import { AesCipherService } from '../../../crypto/index.js'
import type { PluginRequest, ProofDemand } from '../../../plugin/index.js'

/** One trip to the provider. */
export interface Attempt {
  readonly v: 1
  readonly state: string
  readonly nonce: string
  readonly verifier: string
  readonly until: number
  readonly returnTo?: string | undefined
  /** What the provider is being asked again for, or was for the login that this replaces. */
  readonly asked: readonly ProofDemand[]
}

interface Client {
  readonly name: string
  readonly clientId: string | undefined
  readonly clientSecret: string | undefined
}

const PREFIX = 'shiro.sso.'
const LIFE_MILLIS = 15 * 60_000
const MOST_ATTEMPTS = 8
/** nginx takes a header line of 8 KiB, which the application's cookies share. */
const MOST_CHARACTERS = 5000

const random = () => randomBytes(32).toString('base64url')
const nameFor = (state: string) => PREFIX + state.slice(0, 12)

export function newAttempt(returnTo: string | undefined, asked: readonly ProofDemand[]): Attempt {
  return {
    v: 1,
    state: random(),
    nonce: random(),
    verifier: random(),
    until: Date.now() + LIFE_MILLIS,
    returnTo,
    asked,
  }
}

/** Each attempt has a sealed cookie of its own, so tabs do not disturb each other and the server keeps nothing. */
export class Attempts {
  readonly #cipher = new AesCipherService()
  #deriving: Promise<Buffer> | undefined

  constructor(private readonly client: Client) {}

  /** The oldest make room. */
  async keep(request: PluginRequest, attempt: Attempt): Promise<void> {
    const key = await this.#key()
    const sealed = this.#cipher.encrypt(JSON.stringify(attempt), key).toString('base64url')
    const others = Object.entries(request.cookies)
      .filter(([name]) => name.startsWith(PREFIX) && /^[\w.-]+$/.test(name))
      .slice(-4 * MOST_ATTEMPTS)
      .map(([name, value = '']) => ({ name, size: value.length, until: this.#open(value, key)?.until ?? 0 }))
      .sort((a, b) => b.until - a.until)
    let characters = sealed.length
    for (const [at, { name, size, until }] of others.entries()) {
      characters += size
      if (until === 0 || at + 1 >= MOST_ATTEMPTS || characters > MOST_CHARACTERS) this.#setCookie(request, name, '')
    }
    this.#setCookie(request, nameFor(attempt.state), sealed)
  }

  /** The browser is told to drop it whatever follows, since a code that is sent twice loses its tokens. */
  async take(request: PluginRequest, state: string): Promise<Attempt | undefined> {
    const sealed = /^[\w-]+$/.test(state) ? request.cookies[nameFor(state)] : undefined
    const attempt = sealed === undefined ? undefined : this.#open(sealed, await this.#key())
    if (attempt?.state !== state) return undefined
    this.#setCookie(request, nameFor(state), '')
    return attempt
  }

  /** Lax whatever the session's cookie is, because the provider sends the browser back from another site. */
  #setCookie(request: PluginRequest, name: string, value: string): void {
    const { site } = request
    const secure = /^https:/i.test(site.securityManager.publicUrl ?? '')
    request.setCookie(name, value, {
      path: site.belowLogin(`/${this.client.name}`),
      maxAgeSeconds: LIFE_MILLIS / 1000,
      secure,
    })
  }

  #open(sealed: string, key: Buffer): Attempt | undefined {
    try {
      const attempt: Attempt = JSON.parse(this.#cipher.decrypt(Buffer.from(sealed, 'base64url'), key).toString())
      return attempt.v === 1 && attempt.until > Date.now() ? attempt : undefined
    } catch {
      return undefined
    }
  }

  /** From the one secret that every process has. Slowly, since any visitor can test guesses against a cookie. */
  #key(): Promise<Buffer> {
    const { name, clientId, clientSecret = '' } = this.client
    const salt = JSON.stringify(['express-shiro attempt', name, clientId])
    this.#deriving ??= new Promise((resolve, reject) =>
      scrypt(clientSecret, salt, 32, (error, key) => (error ? reject(error) : resolve(key))),
    )
    return this.#deriving
  }
}
