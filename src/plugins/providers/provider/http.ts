import { types } from 'node:util'
import { quote, UnavailableError } from '../../../plugin/index.js'

const MOST_ANSWER_BYTES = 512 * 1024

export const isLoopback = ({ hostname }: URL) => /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname)

/** Keys, codes and secrets cross it, so plain HTTP must not leave the machine. */
export const isProtected = (url: URL) => url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url))

export function protectedUrl(address: string): URL {
  const url = new URL(address)
  if (isProtected(url)) return url
  throw new UnavailableError(`the provider names ${quote(shown(url))}, which is not HTTPS`)
}

const shown = ({ origin, pathname }: URL) => origin + pathname

/** Every request to a provider: no redirect, and limits of time and size. An outage is an UnavailableError. */
export async function askProvider(address: string, init: object, timeoutMillis: number): Promise<Response> {
  const url = protectedUrl(address)
  try {
    const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(timeoutMillis) })
    const { status, headers } = response
    const body = await readBody(response)
    if (status >= 500 || status === 429) throw new Error(`it answered ${status}`)
    return new Response(body.length > 0 ? body : null, { status, headers })
  } catch (cause) {
    throw new UnavailableError(`the provider failed at ${quote(shown(url))}`, { cause })
  }
}

async function readBody({ body }: Response): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = []
  let bytes = 0
  for await (const chunk of body ?? []) {
    bytes += chunk.length
    if (bytes > MOST_ANSWER_BYTES) throw new Error(`its answer is larger than ${MOST_ANSWER_BYTES} bytes`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** openid-client wraps what `askProvider` throws. */
export function outageIn(error: unknown): UnavailableError | undefined {
  if (error instanceof UnavailableError) return error
  return isError(error) ? outageIn(error.cause) : undefined
}

/** The error code that a provider answered with. */
export function oauthCodeOf(error: unknown): string | undefined {
  const { error: code, cause } = Object(error)
  // In the body, in a challenge, or as GitHub does, in the body of a 200.
  const found = code ?? cause?.[0]?.parameters?.error ?? cause?.cause?.body?.error
  return typeof found === 'string' && /^[\w.-]{1,64}$/.test(found) ? found : undefined
}

/** What openid-client found wrong. Its errors are not passed on, because their causes hold the provider's answer. */
export function reasonOf(error: unknown): string {
  const code = oauthCodeOf(error)
  if (code) return `the provider answered ${quote(code)}`
  const { message, cause, status = cause?.status } = Object(error)
  const detail = isError(cause) ? `: ${cause.message}` : typeof status === 'number' ? ` (${status})` : ''
  return `${message}${detail}`
}

/** Under Jest, Node's own errors are not instances of the global Error. */
const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value)
