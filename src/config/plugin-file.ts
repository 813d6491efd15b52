import type { Constructor } from '../plugin/plugin-class.js'
import type { ConfigFile, NamedObject } from '../plugin/setup.js'
import type { SecurityManager } from '../subject/security-manager.js'
import type { Warn, Warning } from '../support/log.js'
import { FormAuthenticationFilter } from '../web/filters/form.js'
import type { Step } from '../web/rules/rule.js'
import type { Site } from '../web/site.js'
import type { ObjectGraph } from './object-graph.js'
import { StandIn } from './stand-in.js'

/** A configuration whose `[main]` has run and whose rules are compiled. */
export interface Assembly {
  readonly graph: ObjectGraph
  readonly manager: SecurityManager
  readonly site: Site
  readonly warn: Warn
}

export function authcOf(graph: ObjectGraph): FormAuthenticationFilter | undefined {
  const named = graph.get('authc')
  return named instanceof FormAuthenticationFilter ? named : undefined
}

export function enabledSteps({ globalSteps, index }: Site): Step[] {
  return [...globalSteps, ...index.rules.flatMap((rule) => rule.steps)].filter(({ source }) => source.enabled !== false)
}

/** The configuration, as plug-ins see it. What only `shiro check` says is added to `advice`. */
export function configFileOf({ graph, manager, site, warn }: Assembly, advice: Warning[]): ConfigFile {
  const ofType = <T extends object>(all: readonly NamedObject<object>[], type: Constructor<T>) =>
    all.filter((named): named is NamedObject<T> => named.object instanceof type)
  return {
    isAlone: graph.lenient,
    sessionSameSite: String(
      site.parts.session.cookie?.sameSite ?? manager.sessionManager.sessionIdCookie.sameSite,
    ).toLowerCase(),
    authc: authcOf(graph),
    objectsOf: (type) =>
      ofType(
        [...graph.definitions.values()].map(({ name, object, line }) => ({ name, object: Object(object), line })),
        type,
      ),
    filtersInUse(type) {
      const uses = ofType(
        enabledSteps(site).map(({ filter, source, rule }) => ({ name: filter, object: source, line: rule?.line })),
        type,
      )
      return uses.filter(({ object }, at) => uses.findIndex((use) => use.object === object) === at)
    },
    lineOf: (object, property = '') => graph.lineOf(object, property),
    isUnknown: (object, property) => object instanceof StandIn || graph.isOpaque(object, property),
    assign: (object, name, value) => graph.assign(object, name, value),
    warn(code, message, { line, onlyInCheck } = {}) {
      if (onlyInCheck) advice.push({ code, message, line })
      else warn(code, message, line)
    },
  }
}
