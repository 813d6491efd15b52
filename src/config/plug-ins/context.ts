import type { SecurityManager } from '../../subject/security-manager.js'
import type { Warn } from '../../support/log.js'
import type { FormAuthenticationFilter } from '../../web/filters/form.js'
import type { PlugIn } from '../../web/plugin-host.js'
import type { Site } from '../../web/site.js'
import type { ObjectGraph } from '../object-graph.js'

/** A configuration whose `[main]` has run and whose rules are compiled. */
export interface PlugInContext {
  readonly graph: ObjectGraph
  readonly manager: SecurityManager
  /** Nothing if the file made it a filter of another kind. */
  readonly authc: FormAuthenticationFilter | undefined
  readonly site: Site
  readonly warn: Warn
}

/** Gives nothing if the file does not ask for the feature. */
export type PlugInFactory = (context: PlugInContext) => PlugIn | readonly PlugIn[] | undefined
