import type { Parameters } from '../../authz/permission-template.js'
import { InvalidRequestError } from '../../errors.js'
import { NO_PARAMETERS, type Pattern } from './pattern.js'
import { PatternTree } from './pattern-tree.js'
import { foldCase, type PathReading, readingOf, type Target } from './target.js'

export interface PathRule {
  /** Its place in the file. */
  readonly order: number
  readonly pattern: Pattern
  /** Nothing means every method. */
  readonly methods: ReadonlySet<string> | undefined
}

export interface Match<Rule> {
  /** Nothing if no rule matches the reading. */
  readonly rule: Rule | undefined
  readonly parameters: Parameters
  readonly reading: PathReading
}

/** Mounts are looked for in this many leading segments. */
const DEEPEST_MOUNT = 16
const EVERY_SEGMENT = Number.POSITIVE_INFINITY

const inFileOrder = (a: PathRule, b: PathRule) => a.order - b.order

/** Finds the first rule for each reading of a path. */
export class RuleIndex<Rule extends PathRule> {
  readonly #tree = new PatternTree<Rule>()
  readonly #literals = new Set<string>()
  #longestLiteral = 0

  constructor(readonly rules: readonly Rule[]) {
    for (const rule of rules) {
      this.#tree.add(rule.pattern, rule)
      for (const { kind, folded } of rule.pattern.segments) {
        if (kind !== 'literal') continue
        this.#literals.add(folded)
        this.#longestLiteral = Math.max(this.#longestLiteral, folded.length)
      }
    }
  }

  /** An ordinary path gives one match. `dotsEndMounts` is for Connect, where `/admin.json` reaches a mount at `/admin`. */
  matches(method: string, { readings, absolute, path }: Target, dotsEndMounts: boolean): Match<Rule>[] {
    if (absolute && dotsEndMounts) this.#refuseDotInHost(path)
    const found: Match<Rule>[] = []
    for (const reading of readings) {
      this.#matchReading(method, reading, found)
      if (dotsEndMounts) this.#matchAtDots(method, reading, found)
    }
    return found
  }

  /** Every rule whose pattern may match these lower-case segments, in order. */
  candidates(folded: readonly string[], endsInSlash: boolean): Rule[] {
    const rules = this.#tree.candidates(folded, endsInSlash)
    // Most paths have their own rule and `/**`, for which `sort` takes longer than the whole search.
    if (rules.length !== 2) return rules.length < 2 ? rules : rules.sort(inFileOrder)
    return inFileOrder(rules[0] as Rule, rules[1] as Rule) < 0 ? rules : rules.reverse()
  }

  #matchReading(method: string, reading: PathReading, found: Match<Rule>[]): void {
    const rules = this.candidates(reading.folded, reading.endsInSlash)
    if (reading.endsInSlash) matchEveryCase(rules, method, reading, true, found)
    // The root has no form without its slash.
    if (reading.segments.length > 0) matchEveryCase(rules, method, reading, false, found)
  }

  /** When Connect takes the mount `/a` off `http://h/a.x/b`, it leaves `http://h.x/b`, and the `.x` is lost. */
  #refuseDotInHost(path: string): void {
    const name = path.slice(path.lastIndexOf('/') + 1).toLowerCase()
    const mayEndMount = [...name.matchAll(/\./g)].some(
      ({ index }) => index <= this.#longestLiteral && this.#literals.has(name.slice(0, index)),
    )
    if (mayEndMount || /[^\w.-]/.test(path.slice(path.includes('.') ? path.indexOf('.') : path.length))) {
      throw new InvalidRequestError('With a scheme and a host before it, this path is ambiguous. Send the path alone.')
    }
  }

  #matchAtDots(method: string, reading: PathReading, found: Match<Rule>[]): void {
    reading.segments.slice(0, DEEPEST_MOUNT).forEach((segment, at) => {
      for (
        let dot = segment.indexOf('.', 1);
        dot > 0 && dot <= this.#longestLiteral;
        dot = segment.indexOf('.', dot + 1)
      ) {
        const mount = foldCase(segment.slice(0, dot))
        if (!this.#literals.has(mount)) continue
        const rest = segment.slice(dot) === '.' ? [] : [segment.slice(dot)]
        const cut = (all: readonly string[]) => all.toSpliced(at, 1, segment.slice(0, dot), ...rest)
        const matches: Match<Rule>[] = []
        this.#matchReading(method, readingOf(cut(reading.segments), reading.endsInSlash, cut(reading.decoded)), matches)
        // Only a rule about that mount counts, or every dot would be an unmatched path.
        found.push(...matches.filter(({ rule }) => rule && namesMount(rule.pattern, mount, at)))
      }
    })
  }
}

function namesMount({ segments }: Pattern, mount: string, at: number): boolean {
  const floats = segments.slice(0, at + 1).some(({ kind }) => kind === 'many')
  return floats ? segments.some(({ folded }) => folded === mount) : segments[at]?.folded === mount
}

/** A mount ignores case, while the file server or router below it may not. So case can start to count at any segment. */
function matchEveryCase<Rule extends PathRule>(
  rules: readonly Rule[],
  method: string,
  reading: PathReading,
  withSlash: boolean,
  found: Match<Rule>[],
): void {
  const folded = firstMatch(rules, method, reading, EVERY_SEGMENT, withSlash)
  found.push(folded)
  const { rule } = folded
  if (!rule || (rule.pattern.isLowerCase && reading.folded === reading.segments)) return
  const depth = Math.min(reading.segments.length, DEEPEST_MOUNT)
  for (let foldedUpTo = 0; foldedUpTo < depth; foldedUpTo++) {
    const match = firstMatch(rules, method, reading, foldedUpTo, withSlash)
    // From here on, folding more changes nothing.
    if (match.rule === rule && sameParameters(match.parameters, folded.parameters)) return
    found.push(match)
  }
}

function sameParameters(a: Parameters, b: Parameters): boolean {
  for (const name in a) if (a[name] !== b[name]) return false
  return true
}

function firstMatch<Rule extends PathRule>(
  rules: readonly Rule[],
  method: string,
  reading: PathReading,
  foldedUpTo: number,
  withSlash: boolean,
): Match<Rule> {
  for (const rule of rules) {
    if (rule.methods?.has(method) === false) continue
    const parameters = rule.pattern.match(reading, foldedUpTo, withSlash)
    if (parameters) return { rule, parameters, reading }
  }
  return { rule: undefined, parameters: NO_PARAMETERS, reading }
}
