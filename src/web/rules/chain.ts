import { fillParameters } from '../../authz/permission-template.js'
import type { Exchange } from '../exchange.js'
import type { Match } from '../paths/rule-index.js'
import type { Rule, Step } from './rule.js'

export type { Step }

/** The steps for a request: the global filters, then those of every reading's rule, each once. */
export function stepsFor(exchange: Exchange): readonly Step[] {
  const { matches, site } = exchange
  const chains = matches
    .toSorted((a, b) => (a.rule?.order ?? -1) - (b.rule?.order ?? -1))
    .map((match) => stepsOf(match, site.unmatched))
  return withoutRepeats([...site.globalSteps, ...interleave(chains, exchange)])
}

function stepsOf({ rule, parameters }: Match<Rule>, unmatched: readonly Step[]): Step[] {
  return rule ? rule.steps.map((step) => ({ ...step, parameters })) : [...unmatched]
}

export function withoutRepeats(steps: readonly Step[]): Step[] {
  return steps.filter((step, at) => steps.findIndex((other) => isSame(other, step)) === at)
}

function isSame(a: Step, b: Step): boolean {
  if (a.source !== b.source || a.args.length !== b.args.length) return false
  const filled = ({ args, parameters = {} }: Step, at: number) => fillParameters(args[at] as string, parameters)
  // A built-in compares a parameter more strictly than the same text written out.
  return a.args.every((arg, at) => filled(a, at) === filled(b, at) && (!a.check || sameForm(arg, b.args[at] as string)))
}

function sameForm(a: string, b: string): boolean {
  return a === b || a.replace(/\{\w+\}/g, '{}') === b.replace(/\{\w+\}/g, '{}')
}

/**
 * Keeps the order within each chain. Between chains, whatever may answer the request (a login, a logout, an
 * application's filter) waits for the others' checks, or `/LOGIN` would get past the `ip` in front of `/login`.
 */
function interleave(chains: Step[][], exchange: Exchange): Step[] {
  const lateness = ([step]: Step[]) => (!step?.check ? 1 : step.check.answers?.(exchange) ? 2 : 0)
  const isAwaited = ([step]: Step[]) =>
    chains.some((chain) => chain.findIndex((other) => isSame(other, step as Step)) > 0)
  const merged: Step[] = []
  for (;;) {
    const open = chains.filter((chain) => chain.length > 0)
    const free = open.filter((chain) => !isAwaited(chain))
    const [chosen] = (free.length > 0 ? free : open).sort((a, b) => lateness(a) - lateness(b))
    if (!chosen) return merged
    merged.push(chosen.shift() as Step)
  }
}
