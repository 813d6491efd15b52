import type { Permission } from './contracts.js'
import { Grants, type Required } from './grants.js'
import type { PermittedValues } from './permitted-values.js'

/** Those that are ours to give, such as `shiro:runas:ann`, and those that would include them. */
function isReserved(required: Required): boolean {
  const [first = ''] = String(required).toLowerCase().split(':')
  return first.split(',').some((value) => ['shiro', '*'].includes(value.trim()))
}

/** What an account has and a limit lists. */
export class LimitedGrants extends Grants {
  constructor(
    private readonly held: Grants,
    private readonly listed: Grants,
  ) {
    super([])
  }

  override hasRole(role: string): boolean {
    return this.listed.hasRole(role) && this.held.hasRole(role)
  }

  override chainTo(role: string): readonly string[] {
    return this.listed.hasRole(role) ? this.held.chainTo(role) : []
  }

  override permittedValues(prefix: string | Permission): PermittedValues {
    const [held, listed] = [this.held.permittedValues(prefix), this.listed.permittedValues(prefix)]
    if (isReserved(prefix)) return { all: false, values: [] }
    if (held.all || listed.all) return held.all ? listed : held
    return { all: false, values: held.values.filter((value) => listed.values.includes(value)) }
  }

  override permits(required: Required): boolean {
    return this.grantFor(required) !== undefined
  }

  override grantFor(required: Required): ReturnType<Grants['grantFor']> {
    return this.listed.permits(required) && !isReserved(required) ? this.held.grantFor(required) : undefined
  }
}
