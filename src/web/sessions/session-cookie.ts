import type { TLSSocket } from 'node:tls'
import { parse } from 'cookie'
import { sign, unsign } from 'cookie-signature'
import type { SimpleCookie } from '../../session/settings.js'
import type { Log } from '../../support/log.js'
import { detached, Memo } from '../../support/memo.js'
import { optionsOf } from '../cookies.js'
import type { WebRequest } from '../http.js'
import { claimsHttps, isSecure } from '../request-facts.js'
import { fitToName, valuesOf } from './cookie-values.js'
import { SIGNED } from './express-session.js'
import type { SessionOptions } from './options.js'

export interface SignedId {
  readonly id: string
  /** By a secret that is no longer the first. */
  readonly isOutdated: boolean
}

const OLDER_SECRET =
  'a session cookie was signed with a session.secret that is not the first, and is signed anew. Remove the older secret once the idle timeout has passed.'
const UNKNOWN_SECRET =
  'a session cookie fits no session.secret, so its session is not used. It is forged, its secret was removed, or another process has other secrets.'

/** The cookie of our own express-session. */
export class SessionCookie {
  /**
   * Cookies whose signature held, since checking it again would add about a quarter to a request. It says nothing of
   * the session, which is read every time.
   */
  readonly #verified = new Memo<readonly SignedId[]>(2 ** 20)

  constructor(
    readonly name: string,
    readonly secrets: string[],
    private readonly settings: SimpleCookie,
    private readonly options: SessionOptions,
    private readonly log: Log,
  ) {}

  /** Those that we signed, of the cookies of this name in a Cookie header. */
  idsIn(header = ''): readonly SignedId[] {
    const pair = this.#onlyPairIn(header)
    const known = pair === undefined ? undefined : this.#verified.get(pair)
    if (known) return known
    const ids = this.valuesIn(header).flatMap((value) => this.#verify(value) ?? [])
    return pair !== undefined && ids.length > 0 ? this.#verified.keep(detached(pair), ids) : ids
  }

  valuesIn(header = ''): string[] {
    return header.includes(this.name) ? valuesOf(this.name, parse(header)[this.name], header) : []
  }

  /** What stands between two semicolons, if the name is nowhere else. The rest of the header then does not matter. */
  #onlyPairIn(header: string): string | undefined {
    const at = header.indexOf(this.name)
    if (at < 0 || header.includes(this.name, at + 1)) return undefined
    const end = header.indexOf(';', at)
    return header.slice(at === 0 ? 0 : header.lastIndexOf(';', at) + 1, end < 0 ? header.length : end)
  }

  #verify(value: string): SignedId | undefined {
    if (!value.startsWith(SIGNED)) return undefined
    for (const [at, secret] of this.secrets.entries()) {
      const id = unsign(value.slice(SIGNED.length), secret)
      if (!id) continue
      if (at > 0) this.log.warnOnce('older-session-secret', OLDER_SECRET)
      return { id: detached(id), isOutdated: at > 0 }
    }
    // With the random secret, that is so after every restart.
    if (this.options.secret !== undefined) this.log.warnOnce('unknown-session-secret', UNKNOWN_SECRET)
    return undefined
  }

  valueFor(id: string): string {
    return SIGNED + sign(id, this.secrets[0] as string)
  }

  /** As express-session decides it. */
  countsAsSecure(req: WebRequest): boolean {
    const { proxy } = this.options
    if (proxy === false) return (req.socket as TLSSocket | undefined)?.encrypted === true
    return isSecure(req) || (proxy === true && claimsHttps(req))
  }

  optionsFor(req: WebRequest, path: string): { readonly path?: string | undefined } {
    const { settings, options } = this
    const secure = this.countsAsSecure(req)
    const given = Object.fromEntries(Object.entries(options.cookie ?? {}).filter(([, value]) => value !== undefined))
    return fitToName(this.name, {
      ...optionsOf(settings, path, secure),
      maxAge: settings.maxAge > 0 ? settings.maxAge * 1000 : null,
      ...given,
      ...(given.secure === 'auto' && { secure }),
      ...(given.sameSite === 'auto' && { sameSite: secure ? ('none' as const) : ('lax' as const) }),
    })
  }
}
