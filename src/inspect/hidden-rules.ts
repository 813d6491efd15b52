import type { Pattern } from '../web/paths/pattern.js'
import type { PathRule, RuleIndex } from '../web/paths/rule-index.js'
import { readingOf, segmentsOf } from '../web/paths/target.js'
import { type Budget, findWitness, OTHER } from './witness.js'

/** Stands for the methods that no rule names. */
const ANY_OTHER_METHOD = ''
const MOST_HIDERS = 64

/** The earlier rules that, alone or together, match all that `rule` does. Nothing if it can match. */
export function hidersOf<Rule extends PathRule>(
  rule: Rule,
  index: RuleIndex<Rule>,
  budget: Budget,
): Rule[] | undefined {
  const all = new Set<Rule>()
  for (const method of rule.methods ?? [ANY_OTHER_METHOD]) {
    const hiders = hidersForMethod(rule, method, index, budget)
    if (!hiders) return undefined
    for (const hider of hiders) all.add(hider)
  }
  return [...all].sort((a, b) => a.order - b.order)
}

/** Tries paths that the rule matches. Each is either its own, or names one more rule that the next must avoid. */
function hidersForMethod<Rule extends PathRule>(
  rule: Rule,
  method: string,
  index: RuleIndex<Rule>,
  budget: Budget,
): Rule[] | undefined {
  const hiders = new Set<Rule>()
  const isOwn = (segments: readonly string[], endsInSlash: boolean) => {
    const reading = readingOf(segments, endsInSlash)
    if (!rule.pattern.match(reading, 0, endsInSlash)) return false
    const first = index
      .candidates(reading.folded, endsInSlash)
      .find(({ methods, pattern }) => methods?.has(method) !== false && pattern.match(reading, 0, endsInSlash))
    if (first && first !== rule) hiders.add(first)
    return first === rule
  }
  const { pattern } = rule
  const sample = pattern.segments.map(({ kind, text }) => (kind === 'one' ? OTHER : text.replace(/[*?]/g, OTHER)))
  if (isOwn(sample, sample.length === 0) || isOwn([], true)) return undefined

  const isCovered = (language: Pattern, endsInSlash: boolean) => {
    while (hiders.size <= MOST_HIDERS) {
      const avoided = [...hiders].flatMap((hider) =>
        [hider.pattern, (endsInSlash && hider.pattern.beforeLastSlash) || []].flat(),
      )
      const witness = findWitness(language, avoided, budget)
      if (witness === 'none') return true
      const known = hiders.size
      if (witness === 'unknown' || isOwn(segmentsOf(witness.path), endsInSlash) || hiders.size === known) return false
    }
    return false
  }
  const { beforeLastSlash } = pattern
  return isCovered(pattern, false) && (!beforeLastSlash || isCovered(beforeLastSlash, true)) ? [...hiders] : undefined
}
