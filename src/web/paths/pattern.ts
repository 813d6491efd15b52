import type { Parameters } from '../../authz/permission-template.js'
import { ConfigurationError } from '../../errors.js'
import { quote } from '../../support/text.js'
import { foldCase, type PathReading, segmentsOf } from './target.js'

export interface PatternSegment {
  /** `one` is `*` or `:name`, `many` is `**`, and a `glob` has `*` or `?` among other characters. */
  readonly kind: 'literal' | 'glob' | 'one' | 'many'
  readonly text: string
  readonly folded: string
  readonly parameter: string | undefined
}

export const NO_PARAMETERS: Parameters = Object.freeze({})

/** An Ant path pattern, in which a segment `:name` matches any one segment and names it. */
export class Pattern {
  readonly segments: readonly PatternSegment[]
  readonly parameters: readonly string[]
  readonly isLowerCase: boolean
  /** As in Shiro, `/shop/*` matches `/shop/`. */
  readonly #takesLastSlash: boolean

  constructor(readonly text: string) {
    if (text[0] !== '/') {
      throw new ConfigurationError(`a pattern starts with "/". Did you mean ${quote(`/${text}`)}?`)
    }
    this.segments = segmentsOf(text).map(readSegment)
    this.parameters = this.segments.flatMap(({ parameter }) => parameter ?? [])
    if (new Set(this.parameters).size < this.parameters.length) {
      throw new ConfigurationError('this pattern names one parameter twice. Rename one.')
    }
    this.isLowerCase = text === foldCase(text)
    this.#takesLastSlash = this.segments.at(-1)?.text === '*' && this.segments.every(({ kind }) => kind !== 'many')
  }

  /** For `/shop/*`, `/shop`: what it also matches when a slash follows. */
  get beforeLastSlash(): Pattern | undefined {
    if (!this.#takesLastSlash) return undefined
    return new Pattern(
      `/${this.segments
        .slice(0, -1)
        .map(({ text }) => text)
        .join('/')}`,
    )
  }

  /**
   * The parameters, if the reading matches. Case is ignored in its first `foldedUpTo` segments.
   * With `withSlash`, a last slash may stand for an empty segment.
   */
  match(reading: PathReading, foldedUpTo: number, withSlash: boolean): Parameters | undefined {
    const { segments } = this
    const count = reading.segments.length
    const length = withSlash && this.#takesLastSlash && count === segments.length - 1 ? count : segments.length
    const parameters: Record<string, unknown> | undefined = this.parameters.length > 0 ? Object.create(null) : undefined
    // Only the latest `**` is ever tried again, so the time is at most pattern times path.
    let at = 0
    let next = 0
    let resumeAt = 0
    let resumeNext = -1
    while (at < count) {
      const segment = next < length ? segments[next] : undefined
      if (segment?.kind === 'many') {
        resumeAt = at
        resumeNext = ++next
        if (next === length) break
      } else if (segment && matchesSegment(segment, reading, at, at < foldedUpTo)) {
        if (parameters && segment.parameter) parameters[segment.parameter] = reading.decoded[at]
        at++
        next++
      } else if (resumeNext >= 0) {
        at = ++resumeAt
        next = resumeNext
      } else {
        return undefined
      }
    }
    while (next < length && segments[next]?.kind === 'many') next++
    return next === length ? (parameters ?? NO_PARAMETERS) : undefined
  }
}

function readSegment(text: string): PatternSegment {
  const parameter = /^:([A-Za-z_]\w*)$/.exec(text)?.[1]
  if (text[0] === ':' && !parameter) {
    throw new ConfigurationError(`${quote(text)} is not a parameter. One fills its whole segment, like /:id/.`)
  }
  const plainKind = /[*?]/.test(text) ? 'glob' : 'literal'
  const kind = text === '**' ? 'many' : parameter || /^\*+$/.test(text) ? 'one' : plainKind
  return { kind, text, folded: foldCase(text), parameter }
}

function matchesSegment(segment: PatternSegment, reading: PathReading, at: number, folded: boolean): boolean {
  if (segment.kind === 'one') return true
  const wanted = folded ? segment.folded : segment.text
  const found = (folded ? reading.folded : reading.segments)[at] as string
  return segment.kind === 'literal' ? wanted === found : matchesGlob(wanted, found)
}

/** Not a regular expression, which `*a*a*a*b` would make backtrack without end. */
export function matchesGlob(glob: string, text: string): boolean {
  let [at, next, resumeAt, resumeNext] = [0, 0, 0, -1]
  while (at < text.length) {
    if (glob[next] === '*') {
      resumeAt = at
      resumeNext = ++next
    } else if (glob[next] === '?' || glob[next] === text[at]) {
      at++
      next++
    } else if (resumeNext >= 0) {
      at = ++resumeAt
      next = resumeNext
    } else {
      return false
    }
  }
  while (glob[next] === '*') next++
  return next === glob.length
}
