import { MfaFilter, RecentLoginFilter } from '../../web/filters/proof-filters.js'
import { ViaFilter } from '../../web/filters/via.js'
import type { Filter } from '../../web/http.js'
import { BUILT_IN_PLUGINS } from '../plugins.js'

export type Filters = Readonly<Record<string, new () => Filter>>

/**
 * Filters that exist before `[main]` runs, and came after the first release. Applications may have these names in use,
 * so each gives way to any object of theirs: test what `graph.get(name)` gives with `instanceof`.
 */
export const LATER_FILTERS: Filters = Object.assign(
  {},
  ...BUILT_IN_PLUGINS.toReversed().map(({ filters }) => filters),
  { mfa: MfaFilter, recent: RecentLoginFilter, via: ViaFilter },
)
