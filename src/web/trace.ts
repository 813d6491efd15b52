import { printable } from '../support/text.js'

export interface RulePlace {
  /** As written, with its methods. */
  readonly pattern: string
  readonly line: number | undefined
}

export interface ExplainedStep {
  readonly filter: string
  readonly args: readonly string[]
  /** `answer`: the filter answers the request itself. `unknown`: it cannot be judged without running it. */
  readonly verdict: 'pass' | 'refuse' | 'answer' | 'disabled' | 'unknown'
  readonly reason: string
  /** Absent for a global filter. */
  readonly rule?: RulePlace
}

export interface Explanation {
  /** Whether the request reaches the application. Undefined if that hangs on a step that cannot be judged. */
  readonly allowed: boolean | undefined
  /** The rule that decided. Absent when none matches. */
  readonly rule?: RulePlace
  readonly steps: readonly ExplainedStep[]
  readonly notes: readonly string[]
}

/** @internal What happened to one request, kept only for `explain` and `DEBUG=shiro`. */
export class Trace {
  readonly steps: ExplainedStep[] = []
  readonly notes: string[] = []
  /** One for each distinct rule that a reading matched; nothing for a reading that none matched. */
  rules: readonly (RulePlace | undefined)[] = []
  #reasons: string[] = []

  /** `dry`: decide, but do not act. */
  constructor(readonly dry: boolean) {}

  /** Why the present step passes. */
  because(reason: string): void {
    this.#reasons.push(reason)
  }

  record(
    step: Pick<ExplainedStep, 'filter' | 'args' | 'rule'>,
    verdict: ExplainedStep['verdict'],
    reason?: string,
  ): void {
    const { filter, args, rule } = step
    this.steps.push({ filter, args, verdict, reason: reason ?? this.#reasons.join('; '), ...(rule && { rule }) })
    this.#reasons = []
  }

  explanation(): Explanation {
    const stop = this.steps.find(({ verdict }) => verdict === 'refuse' || verdict === 'answer')
    const unsure = this.steps.some(({ verdict }) => verdict === 'unknown')
    const unmatched = stop && !stop.rule && this.rules.includes(undefined)
    const rule = unmatched ? undefined : (stop?.rule ?? this.rules[0])
    const notes = [...this.notes]
    if (this.rules.length > 1) notes.push('the path can be read in several ways, and the rule of each must pass')
    return { allowed: stop ? false : unsure ? undefined : true, ...(rule && { rule }), steps: this.steps, notes }
  }
}

/** @internal */
export type Paint = (style: 'red' | 'green' | 'yellow' | 'dim' | 'bold', text: string) => string

const STYLES = { pass: 'green', refuse: 'red', answer: 'yellow', disabled: 'dim', unknown: 'yellow' } as const

/** @internal */
export function formatExplanation(
  request: { method: string; path: string; principal?: string | undefined },
  { allowed, rule, steps, notes }: Explanation,
  paint: Paint = (_, text) => text,
): string {
  const place = ({ pattern, line }: RulePlace) => printable(line === undefined ? pattern : `${pattern} (line ${line})`)
  const labels = steps.map(({ filter, args }) => printable(args.length > 0 ? `${filter}[${args.join(', ')}]` : filter))
  const width = Math.max(0, ...labels.map((label) => label.length))
  const answered = steps.at(-1)?.verdict === 'answer'
  const refused = answered ? paint('yellow', 'answered by a filter') : paint('red', 'refused')
  const result = allowed ? paint('green', 'allowed') : allowed === false ? refused : paint('yellow', 'cannot be judged')
  const who = request.principal === undefined ? 'anonymous' : `as ${request.principal}`
  return [
    `${paint('bold', printable(`${request.method} ${request.path}`))}, ${printable(who)}: ${result}`,
    `  rule: ${rule ? place(rule) : 'none matches'}`,
    ...steps.map(({ verdict, reason, rule: own }, at) => {
      const elsewhere = own && own !== rule ? paint('dim', ` [${place(own)}]`) : ''
      const columns = [paint(STYLES[verdict], verdict.padEnd(8)), labels[at]?.padEnd(width), printable(reason)]
      return `  ${columns.join('  ').trimEnd()}${elsewhere}`
    }),
    ...notes.map((note) => `  note: ${printable(note)}`),
  ].join('\n')
}
