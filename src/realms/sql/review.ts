import type { Notice } from '../../support/log.js'
import { databaseOf } from './clients.js'
import { PERMISSIONS_QUERY, type RealmQueries } from './realm-queries.js'

const ACCOUNT_EXAMPLE = 'select username as principal, id, full_name from users where username = ?'
const OPTIONAL = [
  'accountQuery',
  'userRolesQuery',
  'upgradeQuery',
  'emailQuery',
  'passwordUpdateQuery',
  'signUpQuery',
] as const

/** Throws for a realm's settings that cannot work. It connects to nothing. */
export function reviewRealm(queries: RealmQueries): Notice[] {
  const { settings } = queries
  queries.get('authenticationQuery')
  for (const name of OPTIONAL) if (settings[name]) queries.get(name)
  if (settings.permissionsLookupEnabled) {
    if (!settings.userRolesQuery) throw new Error('permissionsLookupEnabled needs a userRolesQuery to find the roles.')
    queries.get('permissionsQuery')
  }
  if (settings.accountQuery && !/principal|\*/i.test(settings.accountQuery)) {
    throw new Error('accountQuery must select the stored name as "principal": select username as principal from ...')
  }
  for (const name of ['idColumn', 'displayNameColumn'] as const) {
    if (queries.columns[name] && !settings.accountQuery) {
      throw new Error(`${name} names a column of accountQuery, which is not set. For example: ${ACCOUNT_EXAMPLE}`)
    }
  }
  if (settings.passwordUpdateQuery && databaseOf(settings.dataSource).isLone) {
    throw new Error(
      'passwordUpdateQuery runs in a transaction, which on a lone connection would take in your own statements. Give the realm a pool.',
    )
  }
  return noticesFor(queries)
}

function noticesFor(queries: RealmQueries): Notice[] {
  const { settings } = queries
  const notices: Notice[] = []
  if (!settings.permissionsLookupEnabled && settings.permissionsQuery !== PERMISSIONS_QUERY) {
    const message = 'permissionsQuery never runs, so no role has permissions. Set permissionsLookupEnabled = true.'
    notices.push({ code: 'permissions-lookup-off', message })
  }
  if (settings.saltStyle !== 'COLUMN' && settings.saltEncoding === 'hex') {
    notices.push({ code: 'salt-column-unread', message: 'saltEncoding has no effect without saltStyle = COLUMN.' })
  }
  if (!settings.accountQuery && settings.attributeNames?.length > 0) {
    const message = 'attributeNames has no effect without an accountQuery that selects those columns.'
    notices.push({ code: 'attributes-unread', message })
  }
  for (const name of Object.keys(queries.columns).filter((one) => Object.hasOwn(settings, one))) {
    const message = `its class declares a field ${name}, which hides the setting of that name. To use the setting, remove the field, and assign it in the constructor or in [main].`
    notices.push({ code: 'setting-hidden', message })
  }
  if (settings.accountQuery && !queries.accountByPrincipal()) {
    notices.push({
      code: 'account-query-one-way',
      message:
        'accountQuery cannot be asked by the stored name, so only authenticationQuery decides who may come in without a password, as by remember-me. ' +
        'Repeat any condition such as "and enabled" there, or compare the ? plainly with a column: where email = ?' +
        (queries.columns.idColumn
          ? '. With idColumn, an account that it does not find by its stored name cannot log in.'
          : ''),
    })
  }
  return notices
}
