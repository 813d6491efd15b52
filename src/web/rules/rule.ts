import type { Parameters } from '../../authz/permission-template.js'
import type { Middleware } from '../http.js'
import type { PathRule } from '../paths/rule-index.js'
import type { RulePlace } from '../trace.js'
import type { Check } from '../verdict.js'

/** One use of a filter. */
export interface Step {
  readonly filter: string
  readonly args: readonly string[]
  readonly source: { readonly enabled?: boolean }
  readonly middleware: Middleware
  /** The decision behind `middleware`, if it is a built-in's. */
  readonly check: Check | undefined
  readonly rule?: RulePlace | undefined
  readonly parameters?: Parameters
}

export interface Rule extends PathRule {
  readonly place: RulePlace
  readonly steps: readonly Step[]
  /** The global filters and then `steps`: all that an ordinary request needs. */
  readonly plan: readonly Step[]
}
