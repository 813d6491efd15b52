import { InvalidRequestError } from '../../errors.js'

const MAX_PATH_LENGTH = 8192

/** One way in which something behind the guard may understand a path. */
export interface PathReading {
  readonly segments: readonly string[]
  /** The same, in lower case. It is the very same array if that changes nothing. */
  readonly folded: readonly string[]
  /** The same, fully decoded, for parameters. */
  readonly decoded: readonly string[]
  readonly endsInSlash: boolean
}

export interface Target {
  /** As it was sent. */
  readonly path: string
  /** With its `?`, or empty. */
  readonly query: string
  readonly readings: readonly PathReading[]
  /** It came with a scheme and a host. */
  readonly absolute: boolean
}

const ORIGIN = /^https?:\/\/(?:[a-z\d.-]+|\[[a-f\d:.]+\])(?::\d+)?(?=\/)/i
const NOT_IN_A_TARGET = /[^!"$-~]/
/** Lower case, with nothing to decode or refuse. */
const PLAINEST = /^(?:\/[a-z\d_~-][a-z\d._~-]*)+$/
const UNUSUAL = /[%\\]|\/[./]/
const CONTROL_OR_BACKSLASH = /[\0-\x1f\x7f\\]/
const DOT_SEGMENT = /\/\.\.?(?:\/|$)/
const SPACE_OR_NON_ASCII = /(?:%20|%[89a-f][\da-f])+/gi
const NON_ASCII = /[^\0-\x7f]/

export function splitTarget(url: string): [path: string, query: string] {
  const local = url[0] === '/' ? url : url.replace(ORIGIN, '')
  const queryStart = local.indexOf('?')
  return queryStart < 0 ? [local, ''] : [local.slice(0, queryStart), local.slice(queryStart)]
}

/** Express's router, its parameters and its static server each read a path in their own way. This gives them all. */
export function readTarget(url: string): Target {
  if (url.length <= MAX_PATH_LENGTH && PLAINEST.test(url)) {
    const segments = segmentsOf(url)
    return {
      path: url,
      query: '',
      absolute: false,
      readings: [{ segments, folded: segments, decoded: segments, endsInSlash: false }],
    }
  }
  const [path, query] = splitTarget(url)
  if (path.length > MAX_PATH_LENGTH) {
    throw new InvalidRequestError(`The path is longer than ${MAX_PATH_LENGTH} characters.`, 414)
  }
  if (path[0] !== '/') throw new InvalidRequestError('The path does not start with "/".')
  if (NOT_IN_A_TARGET.test(url))
    throw new InvalidRequestError('The URL holds "#", or a character that must be encoded.')
  const absolute = url[0] !== '/'
  const endsInSlash = path.endsWith('/')
  const raw = segmentsOf(path)
  if (!UNUSUAL.test(path)) return { path, query, absolute, readings: [readingOf(raw, endsInSlash)] }

  const whole = decodeUnambiguous(path)
  const decoded = raw.map(decodeURIComponent)
  const route = raw.map((segment) => segment.replace(SPACE_OR_NON_ASCII, decodeURIComponent))
  const readings = [readingOf(route, endsInSlash, decoded)]
  if (route.some((segment, at) => segment !== decoded[at])) readings.push(readingOf(decoded, endsInSlash))
  if (/%2f/i.test(path)) readings.push(readingOf(segmentsOf(whole), whole.endsWith('/')))
  return { path, query, absolute, readings }
}

function decodeUnambiguous(path: string): string {
  if (path.includes('//')) throw new InvalidRequestError('The path holds "//".')
  let decoded: string
  try {
    decoded = decodeURIComponent(path)
  } catch {
    throw new InvalidRequestError('The path is not valid percent-encoded UTF-8.')
  }
  if (CONTROL_OR_BACKSLASH.test(decoded)) {
    throw new InvalidRequestError('The path holds a backslash or a control character.')
  }
  if (DOT_SEGMENT.test(decoded)) throw new InvalidRequestError('The path holds a "." or ".." segment.')
  return decoded
}

export function segmentsOf(path: string): string[] {
  const segments: string[] = []
  for (let start = 0; start < path.length; ) {
    const slash = path.indexOf('/', start)
    const end = slash < 0 ? path.length : slash
    if (end > start) segments.push(path.slice(start, end))
    start = end + 1
  }
  return segments
}

export function readingOf(segments: readonly string[], endsInSlash: boolean, decoded = segments): PathReading {
  const folded = segments.map(foldCase)
  return {
    segments,
    folded: folded.every((text, at) => text === segments[at]) ? segments : folded,
    decoded,
    endsInSlash,
  }
}

/** Letter by letter, and keeping the length, so that whatever matches exactly also matches folded. */
export function foldCase(text: string): string {
  if (!NON_ASCII.test(text)) return text.toLowerCase()
  return text.replace(/./gs, (unit) => {
    const lower = unit === 'ς' ? 'σ' : unit.toLowerCase()
    return lower.length === 1 ? lower : unit
  })
}
