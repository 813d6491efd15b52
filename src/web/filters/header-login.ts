import { METHODS } from 'node:http'
import type { AuthenticationToken } from '../../authc/tokens.js'
import { AuthenticationError, ConfigurationError, RefusedError, UnauthenticatedError } from '../../errors.js'
import { type Awaitable, andThen, attempt } from '../../support/awaitable.js'
import { didYouMean, percentEncoded, quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { type Check, type Outcome, type Refusal, refusal } from '../verdict.js'

export interface HeaderSettings {
  readonly applicationName: string
  readonly authcScheme: string
  readonly authzScheme: string
  readonly allowPreFlightRequests: boolean
  readonly successCacheMillis?: number
}

export interface HeaderScheme {
  readonly way: 'basic' | 'bearer'
  /** What follows the realm in the challenge, and what follows that once credentials have been refused. */
  readonly challengeSuffix: string
  readonly failureSuffix: string
  /** Nothing for credentials that are malformed. */
  tokenOf(credentials: string, exchange: Exchange): (AuthenticationToken & { clear?(): void }) | undefined
}

/** What Basic and Bearer share: their arguments, the challenge, and a login from the `Authorization` header. */
export function headerCheck(settings: HeaderSettings, scheme: HeaderScheme, args: readonly string[]): Check {
  const permissive = args.some((arg) => arg.toLowerCase() === 'permissive')
  const methods = methodsIn(args.filter((arg) => arg.toLowerCase() !== 'permissive'))
  const challenge = challengeOf(settings) + scheme.challengeSuffix
  const schemes = schemesOf(settings)
  const options = { way: scheme.way, fromHeader: true, successCacheMillis: 0 }

  const refuse = ({ res }: Exchange, error: Refusal['error'], suffix = '') => {
    res.appendHeader('WWW-Authenticate', challenge + suffix)
    return refusal(error)
  }

  const logIn = (exchange: Exchange, credentials: string): Awaitable<Outcome> => {
    const token = scheme.tokenOf(credentials, exchange)
    if (!token)
      return refuse(exchange, new UnauthenticatedError('the Authorization header is malformed'), scheme.failureSuffix)
    options.successCacheMillis = settings.successCacheMillis ?? 0
    const succeeded = (): Outcome => {
      token.clear?.()
      exchange.carrier.acceptedHeader = scheme.way
      return void exchange.markPrivate()
    }
    return attempt(
      () => andThen(exchange.subject.loginWith(token, options), succeeded),
      (cause) => {
        token.clear?.()
        if (!(cause instanceof AuthenticationError)) throw cause
        exchange.req.loginFailure = cause
        const shown = cause instanceof RefusedError ? cause : new AuthenticationError('The login failed.', { cause })
        return refuse(exchange, shown, scheme.failureSuffix)
      },
    )
  }

  return (exchange) => {
    const { subject, trace } = exchange
    if (methods.size > 0 && !methods.has(exchange.method)) return void trace?.because('not asked for this method')
    if (settings.allowPreFlightRequests && isPreflight(exchange)) return void trace?.because('a CORS preflight')
    const header = exchange.headers.authorization ?? ''
    const space = header.includes(' ') ? header.indexOf(' ') : header.length
    // The header says who the request is, whatever its cookie says.
    if (schemes.includes(header.slice(0, space).toLowerCase()) && exchange.carrier.acceptedHeader !== scheme.way) {
      const run = () => logIn(exchange, header.slice(space).trimStart())
      return { kind: 'act', reason: 'logs in with the Authorization header', expected: 'unknown', run }
    }
    if (subject.isAuthenticated()) {
      trace?.because('logged in')
      return void exchange.markPrivate()
    }
    if (permissive) return void trace?.because('permissive')
    if (subject.identityOutage) throw subject.identityOutage
    if (scheme.way === 'bearer')
      exchange.observe({ kind: 'scheme-not-taken', sent: header.slice(0, space), taken: settings.authzScheme })
    return refuse(exchange, new UnauthenticatedError(`a ${settings.authzScheme} login is needed`))
  }
}

function methodsIn(args: readonly string[]): Set<string> {
  const unknown = args.find((arg) => !METHODS.includes(arg.toUpperCase()))
  if (unknown !== undefined) {
    const hint = didYouMean(unknown, [...METHODS, 'permissive'])
    throw new ConfigurationError(`takes HTTP methods and "permissive", not ${quote(unknown)}.${hint}`)
  }
  const methods = new Set(args.map((arg) => arg.toUpperCase()))
  return methods.has('GET') ? methods.add('HEAD') : methods
}

function schemesOf({ authzScheme }: HeaderSettings): string[] {
  const schemes = authzScheme.split(',').map((name) => name.trim().toLowerCase())
  if (schemes.every((name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name))) return schemes
  throw new ConfigurationError('needs an authzScheme that is one word, or several with commas: Token, Bearer.')
}

function challengeOf({ authcScheme, applicationName }: HeaderSettings): string {
  if (!/^[\w.+-]+$/.test(authcScheme)) throw new ConfigurationError('needs an authcScheme that is one word.')
  const realm = applicationName.replace(/["\\]/g, '\\$&').replace(/[^ -~]+/g, percentEncoded)
  return `${authcScheme} realm="${realm}"`
}

function isPreflight({ req: { method, headers } }: Exchange): boolean {
  return method === 'OPTIONS' && Boolean(headers.origin) && Boolean(headers['access-control-request-method'])
}
