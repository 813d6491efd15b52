import { randomBytes } from 'node:crypto'
import { endOf } from '../session/lease.js'
import { hashedKey } from '../session/record-keys.js'
import type { Records } from '../session/records.js'
import { hasExpired, type Login } from './login.js'
import { readTokenRecord, type TokenRecord } from './stored-login.js'

const TOKEN_FORM = /^[\w-]{43}$/

/** The key of a token's record, or nothing for a cookie that we cannot have made. `scope` names the application. */
export const tokenKey = (token: string, scope: string) =>
  TOKEN_FORM.test(token) ? hashedKey('token', `${scope}:${token}`) : undefined

/** Remember-me tokens. The token is for the cookie, and only its hash reaches the store. */
export class RememberTokens {
  constructor(
    private readonly records: Records,
    private readonly lifeMillis: number,
  ) {}

  /** One that replaces another gets no more time than that had. */
  async issue(
    given: Login,
    scope: string,
    notAfter = Number.POSITIVE_INFINITY,
  ): Promise<{ token: string; record: TokenRecord }> {
    const token = randomBytes(32).toString('base64url')
    const key = tokenKey(token, scope) as string
    const at = Date.now()
    const until = Math.min(at + this.lifeMillis, notAfter, given.expiresAt ?? Number.POSITIVE_INFINITY)
    const record: TokenRecord = { v: 2, login: { ...given, token: key }, at, until }
    await this.records.write(key, { ...record }, until)
    return { token, record }
  }

  async read(key: string): Promise<TokenRecord | undefined> {
    const record = readTokenRecord(await this.records.read(key), key)
    return record && endOf(record, this.lifeMillis) > Date.now() && !hasExpired(record.login) ? record : undefined
  }

  async destroy(key: string | undefined): Promise<void> {
    if (key !== undefined) await this.records.remove(key)
  }
}
