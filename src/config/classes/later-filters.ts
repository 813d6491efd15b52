import { AccountFilter } from '../../plugins/account/account-filter.js'
import { ScopesFilter } from '../../plugins/providers/index.js'
import { MfaFilter, RecentLoginFilter } from '../../web/filters/proof-filters.js'
import { ViaFilter } from '../../web/filters/via.js'
import type { Filter } from '../../web/http.js'

/**
 * Filters that exist before `[main]` runs, and came after the first release. Applications may have these names in use,
 * so each gives way to any object of theirs: test what `graph.get(name)` gives with `instanceof`.
 */
export const LATER_FILTERS: Readonly<Record<string, new () => Filter>> = {
  account: AccountFilter,
  scopes: ScopesFilter,
  mfa: MfaFilter,
  recent: RecentLoginFilter,
  via: ViaFilter,
}
