import type { Pattern } from '../web/paths/pattern.js'

/** A character that no pattern names. */
export const OTHER = '\ue000'

/** What is left of the work that one file may cost. */
export interface Budget {
  steps: number
}

// A pattern as a row of tokens over a path's characters. Those of more than one character are special.
const [ONE, RUN, SLASH_OR_SKIP, ANY_RUN] = ['one', 'run', 'slash or skip', 'any run']

function tokensOf({ segments }: Pattern): string[] {
  return segments.flatMap(({ kind, text }) => {
    if (kind === 'many') return [SLASH_OR_SKIP, ANY_RUN]
    const units = (kind === 'one' ? '*' : text).split('')
    return ['/', ...units.map((unit) => (unit === '*' ? RUN : unit === '?' ? ONE : unit))]
  })
}

/** Adds the places that can be reached without reading a character. */
function closure(tokens: readonly string[], places: Iterable<number>): number[] {
  const reached = new Set(places)
  for (const at of reached) {
    if (tokens[at] === RUN || tokens[at] === ANY_RUN) reached.add(at + 1)
    else if (tokens[at] === SLASH_OR_SKIP) reached.add(at + 2)
  }
  return [...reached].sort((a, b) => a - b)
}

function advance(tokens: readonly string[], places: readonly number[], character: string): number[] {
  const isSlash = character === '/'
  const moved = places.flatMap((at) => {
    const token = tokens[at]
    if (token === ANY_RUN || (token === RUN && !isSlash)) return at
    return token === character || token === (isSlash ? SLASH_OR_SKIP : ONE) ? at + 1 : []
  })
  return closure(tokens, moved)
}

/**
 * A path, other than the root, that `pattern` matches and none of `others` does. It walks all the patterns together,
 * one character at a time. `unknown` means that they were too intricate to finish.
 */
export function findWitness(
  pattern: Pattern,
  others: readonly Pattern[],
  budget: Budget,
): { path: string } | 'none' | 'unknown' {
  const machines = [pattern, ...others].map(tokensOf)
  const queue = [{ path: '/', places: machines.map((tokens) => advance(tokens, closure(tokens, [0]), '/')) }]
  const seen = new Set<string>()
  for (const { path, places } of queue) {
    const afterSlash = path.endsWith('/')
    const accepts = machines.map((tokens, at) => places[at]?.includes(tokens.length))
    if (!afterSlash && accepts.lastIndexOf(true) === 0) return { path }
    const named = machines.flatMap((tokens, at) => places[at]?.map((place) => tokens[place] ?? '') ?? [])
    for (const character of new Set([OTHER, '/', ...named.filter((token) => token.length === 1)])) {
      if (character === '/' && afterSlash) continue
      const next = machines.map((tokens, at) => advance(tokens, places[at] ?? [], character))
      const state = `${character === '/'}${next.join(';')}`
      budget.steps -= state.length
      if (budget.steps < 0) return 'unknown'
      if (next[0]?.length === 0 || seen.has(state)) continue
      seen.add(state)
      queue.push({ path: path + character, places: next })
    }
  }
  return 'none'
}
