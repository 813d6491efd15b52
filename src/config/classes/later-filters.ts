import { AccountFilter } from '../../account/account-filter.js'
import { MfaFilter, RecentLoginFilter } from '../../factors/rules/filters.js'
import { ScopesFilter } from '../../sso/index.js'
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
