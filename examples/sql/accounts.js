import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { DefaultPasswordService, SimpleHash } from 'express-shiro/crypto'
import Database from 'libsql'

const passwords = new DefaultPasswordService()

export const database = new Database(':memory:')
database.exec(readFileSync(new URL('schema.sql', import.meta.url), 'utf8'))

/** False if there is no such user or role. */
export function grant(username, role) {
  const sql = `insert or replace into user_roles
    select users.id, roles.id from users, roles where users.username = ? and roles.name = ?`
  return database.prepare(sql).run(username, role).changes > 0
}

const insert = database.transaction((username, hash, salt, role) => {
  const sql = 'insert into users (username, password, salt) values (?, ?, ?) on conflict do nothing'
  return database.prepare(sql).run(username, hash, salt).changes > 0 && grant(username, role)
})

/** False if the name is taken. */
export async function addUser(username, password, role) {
  return insert(username, await passwords.encryptPassword(password), null, role)
}

/** A row as an older application would have written it. */
export function addLegacyUser(username, password, role) {
  const salt = randomBytes(16)
  return insert(username, new SimpleHash('MD5', password, salt, 2).toHex(), salt.toString('hex'), role)
}

export function listUsers() {
  const sql = `select username, iif(password like '$%', 'Argon2id', 'MD5') as hash,
      (select group_concat(name, ', ') from roles join user_roles on role_id = id where user_id = users.id) as roles
    from users order by username`
  return database.prepare(sql).all()
}
