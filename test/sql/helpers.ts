import { onTestFinished } from 'vitest'
import { UsernamePasswordToken } from '../../src/authc/tokens.js'
import { DataSource } from '../../src/realms/sql/data-source.js'
import { JdbcRealm } from '../../src/realms/sql/jdbc-realm.js'
import { Principals } from '../../src/support/principals.js'

export const UPGRADE = 'update users set password = ? where username = ? and password = ?'
export const NEW_HASH = `$shiro2$argon2id$v=19$t=2,m=19456,p=1$${'s'.repeat(22)}$${'h'.repeat(43)}`

export const realmOn = (dataSource, settings = {}) => Object.assign(new JdbcRealm(), { dataSource }, settings)
export const find = (realm, name) => realm.getAuthenticationInfo(new UsernamePasswordToken(name, 'unused'))
export const grants = (realm, name) => realm.getAuthorizationInfo(new Principals([['sql', name]]))

/** A data source that closes with the test. */
export function sourceOf(url, settings = {}) {
  const source = Object.assign(new DataSource(), { url }, settings)
  onTestFinished(() => source.destroy())
  return source
}

/** The application's own client, closed with the test. */
export function clientOf(db, options?) {
  const { pool, close } = db.client(options)
  onTestFinished(close)
  return pool
}

export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('it did not fail')),
    (error) => error,
  )
