import type { AuthenticationInfo } from '../../authc/contracts.js'
import { hashNewPassword } from '../../authc/matchers/index.js'
import { AuthenticationError } from '../../errors.js'
import type { RevocationMark } from '../../login/login.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import { StoredNameToken } from '../../realms/sql/stored-name-token.js'
import { lockPassword, noteOfChange, storePassword, writableAccount } from '../../subject/passwords.js'
import {
  type Answer,
  button,
  type Content,
  defineMessages,
  done,
  type Exchange,
  field,
  form,
  readFields,
  section,
} from '../../web/pages/index.js'
import { renewCookies } from '../../web/sessions/renew-cookies.js'
import { pathBelow } from '../../web/urls.js'
import { checkNewPassword, newPasswordField, ownerField } from './new-password.js'
import { ownAccountOf } from './own-account.js'
import { type Failure, Rejection, WrongPassword } from './rejections.js'

const texts = defineMessages({
  'password.title': 'Password',
  'password.current': 'Current password',
  'password.change': 'Change password',
  'password.wrong': 'The current password was not accepted.',
  'password.overtaken': 'The password has just been changed elsewhere, so this change was not made.',
  'password.unchangeable': "This account's password cannot be changed here.",
})

async function changeable(exchange: Exchange): Promise<{ realm: Realm; info: AuthenticationInfo } | undefined> {
  const { services } = exchange.site
  const own = ownAccountOf(exchange)
  const realm = services.manager.realms.find(({ name }) => name === own.realm)
  const info = realm && (await writableAccount(services, realm, own.principal))
  return realm && info?.credentials ? { realm, info } : undefined
}

export async function canChangePassword(exchange: Exchange): Promise<boolean> {
  return (await changeable(exchange)) !== undefined
}

export function passwordSection(exchange: Exchange, accountUrl: string, failure: Failure | undefined): Content {
  const t = texts(exchange)
  const invalid = failure?.field === 'currentPassword'
  const current = { name: 'currentPassword', label: t('password.current'), autocomplete: 'current-password' }
  return section(
    t('password.title'),
    form(
      exchange,
      pathBelow(accountUrl, '/password'),
      ownerField(ownAccountOf(exchange).displayName),
      field({ ...current, type: 'password', invalid, autofocus: invalid }),
      newPasswordField(exchange, failure),
      button(t('password.change')),
    ),
  )
}

async function requireChangeable(exchange: Exchange): Promise<{ realm: Realm; info: AuthenticationInfo }> {
  const found = await changeable(exchange)
  if (found) return found
  throw new Rejection(texts(exchange)('password.unchangeable'), 'realm', 403)
}

export async function changePassword(exchange: Exchange, accountUrl: string): Promise<Answer> {
  const own = ownAccountOf(exchange)
  const fields = await readFields(exchange)
  const { realm, info } = await requireChangeable(exchange)
  const password = fields.text('newPassword')
  await checkNewPassword(exchange, password, own.principal)
  await requirePresentPassword(exchange, fields.text('currentPassword'))
  const hash = await hashNewPassword(realm.credentialsMatcher, info, password)
  const lock = await lockPassword(exchange.site.services, own)
  let note = lock.note
  try {
    await replacePassword(exchange, hash, () => {
      note = noteOfChange(hash)
      exchange.subject.announce('passwordChanged', { principal: own.principal, realm: realm.name })
    })
  } finally {
    await lock.release(note)
  }
  return done(exchange, `${accountUrl}?notice=password-changed`)
}

/** Any other change or reset that came first has ended this login. */
async function replacePassword(exchange: Exchange, hash: string, onStored: () => void): Promise<void> {
  const { site, carrier } = exchange
  const { login, ...account } = ownAccountOf(exchange)
  // Read again, since checking the present password may have upgraded its hash.
  const { realm, info: over } = await requireChangeable(exchange)
  await carrier.logins.confirm(login)
  const change = async (marks: readonly RevocationMark[]) => {
    // A copy of this browser's cookies may be why the password is changed.
    await carrier.logins.confirm(await renewCookies(carrier, marks))
    const isStored = await storePassword(site.services, realm, {
      principal: account.principal,
      hash,
      over,
      except: login.id,
    })
    if (!isStored) throw new Rejection(texts(exchange)('password.overtaken'), 'realm', 409)
    onStored()
  }
  await site.services.withoutLogins(account, change, login.id)
}

/** As at a login: a guess counts against the retry limit, and one answer serves every cause. */
async function requirePresentPassword(exchange: Exchange, password: string): Promise<void> {
  const { site, subject, carrier } = exchange
  const { realm, principal } = ownAccountOf(exchange)
  const { client } = carrier
  const token = new StoredNameToken(principal, password)
  try {
    const [accepted] = await site.services.authentication.authenticate(token, { realm, host: client?.host, client })
    if (accepted?.account.principal !== principal) throw new AuthenticationError("the password is another account's")
  } catch (error) {
    if (!(error instanceof AuthenticationError)) throw error
    subject.announce('loginFailure', { principal, token, error, way: 'password-change' })
    throw new WrongPassword(texts(exchange)('password.wrong'), { cause: error })
  } finally {
    token.clear()
  }
}
