import { setTimeout as sleep } from 'node:timers/promises'
import { SqlCredentialStore } from 'express-shiro'
import { expect, vi } from 'vitest'
import { passwordOf, resetTables } from '../support/databases.js'
import { NEW_HASH, realmOn, UPGRADE } from './helpers.js'

const QUERIES = {
  upgradeQuery: UPGRADE,
  passwordUpdateQuery: 'update users set password = ? where username = ?',
  signUpQuery: 'insert into users (username, password_salt, password) values (?, ?, ?)',
}
const BOB = { principal: 'bob', email: 'bob@example.com', credentials: NEW_HASH }

const entriesOf = async (db) =>
  Object.fromEntries(
    (await db.admin('select entry_key, entry_value from shiro_credentials')).map((row) =>
      row.map((cell) => Buffer.from(cell).toString()),
    ),
  )
const hasUser = async (db, name) => (await db.admin('select 1 from users where username = ?', [name])).length > 0
const hasNewHash = async (db) => (await passwordOf(db, 'ann')) === NEW_HASH

/** Each kind of write, and how another connection sees that it was made. */
export const WRITES = [
  { kind: 'sign-up', write: ({ realm }) => realm.createAccount(BOB), isSeen: (db) => hasUser(db, 'bob') },
  { kind: 'password update', write: ({ realm }) => realm.setCredentials('ann', NEW_HASH), isSeen: hasNewHash },
  {
    kind: 'hash upgrade',
    write: ({ realm }) => realm.upgradeCredentials({ principal: 'ann', credentials: 'secret' }, NEW_HASH),
    isSeen: hasNewHash,
  },
  {
    kind: 'new table',
    write: ({ store }) => Object.assign(store, { tableName: 'new_table' }).get('any'),
    isSeen: (db) => db.admin('select 1 from new_table').then(Boolean, () => false),
  },
  {
    kind: 'added entry',
    write: ({ store }) => store.compareAndSet('new', undefined, 'two'),
    isSeen: async (db) => (await entriesOf(db)).new === 'two',
  },
  {
    kind: 'replaced entry',
    write: ({ store }) => store.compareAndSet('old', 'one', 'two'),
    isSeen: async (db) => (await entriesOf(db)).old === 'two',
  },
  {
    kind: 'removed entry',
    write: ({ store }) => store.compareAndSet('old', 'one', undefined),
    isSeen: async (db) => !('old' in (await entriesOf(db))),
  },
]

/** Nobody awaits a sweep, so it is seen only after a while. */
export const sweep = ({ store }) => store.compareAndSet('absent', undefined, undefined)
export const expectSwept = (db) =>
  vi.waitFor(async () => expect(await entriesOf(db)).not.toHaveProperty('expired'), { timeout: 10_000 })

/** A realm and a store on `client`, with `ann`, an entry and an expired one in their tables. */
export async function writersOn(db, client, queryTimeoutMillis = 30_000) {
  await resetTables(db)
  await db.admin(`drop table if exists new_table; drop table if exists shiro_credentials;
    create table shiro_credentials (entry_key ${db.binary} primary key, entry_value ${db.binary}, expires_at bigint)`)
  for (const [key, expiry] of Object.entries({ old: Number.MAX_SAFE_INTEGER, expired: 1 }))
    await db.admin('insert into shiro_credentials values (?, ?, ?)', [Buffer.from(key), Buffer.from('one'), expiry])
  return {
    realm: realmOn(client, { ...QUERIES, queryTimeoutMillis }),
    store: Object.assign(new SqlCredentialStore(client), { queryTimeoutMillis }),
  }
}

/** Ends an obstacle once `work` has had time to meet it. */
export const outlasting = (work, end) => Promise.all([work, sleep(30).then(end)])
