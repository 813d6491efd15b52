import { type ActiveLogin, activeLoginOf } from '../../login/login.js'
import {
  type Answer,
  button,
  type Content,
  defineMessages,
  done,
  type Exchange,
  form,
  hidden,
  list,
  readFields,
  section,
} from '../../web/pages/index.js'
import { pageSettingsOf } from '../../web/pages/messages.js'
import { renewCookies } from '../../web/sessions/renew-cookies.js'
import { pathBelow } from '../../web/urls.js'
import { browserIn } from './browser-name.js'
import { ownAccountOf } from './own-account.js'
import { Rejection } from './rejections.js'

const texts = defineMessages({
  'logins.title': 'Where you are logged in',
  'logins.browser': '{browser} on {system}',
  'logins.unknownBrowser': 'Unknown browser',
  'logins.current': 'This browser',
  'logins.lastUsed': 'Last used {when}',
  'logins.end': 'End',
  'logins.endNamed': 'End the login of {browser}',
  'logins.endOthers': 'End all other logins',
  'logins.missing': 'That login has already ended.',
  'logins.unnamed': 'Name a login by its id, or set others to true.',
})

const LONGEST_SHOWN = 60

export interface OwnLogin extends ActiveLogin {
  readonly current: boolean
}

/** The oldest first. */
export async function ownLogins(exchange: Exchange): Promise<OwnLogin[]> {
  const { carrier, site } = exchange
  const { realm, principal, login: own } = ownAccountOf(exchange)
  const listed = await carrier.logins.list(principal, { realm, slot: carrier.slot })
  // A list may lose an entry, but this login is plainly alive.
  if (!listed.some(({ id }) => id === own.id)) {
    const { absoluteTimeout } = site.services.manager.sessionManager
    listed.push(activeLoginOf(own, Date.now(), absoluteTimeout))
  }
  return listed.map((login) => ({ ...login, current: login.id === own.id }))
}

export function loginsSection(exchange: Exchange, accountUrl: string, logins: readonly OwnLogin[]): Content {
  const t = texts(exchange)
  const url = pathBelow(accountUrl, '/logins/end')
  const { language } = pageSettingsOf(exchange)
  const item = ({ id, current, host, lastSeenAt, userAgent = '' }: OwnLogin) => {
    const known = browserIn(userAgent)
    const browser = known ? t('logins.browser', known) : userAgent.slice(0, LONGEST_SHOWN) || t('logins.unknownBrowser')
    const use = current ? t('logins.current') : t('logins.lastUsed', { when: ago(lastSeenAt, language) })
    const end = button(t('logins.end'), { kind: 'secondary', label: t('logins.endNamed', { browser }) })
    return {
      title: browser,
      detail: [host?.replace(/^::ffff:(?=\d+\.)/, ''), use].filter(Boolean).join(' · '),
      action: !current && form(exchange, url, hidden('id', id), end),
    }
  }
  const ordered = logins.toSorted((a, b) => Number(b.current) - Number(a.current) || b.lastSeenAt - a.lastSeenAt)
  const endOthers = form(exchange, url, hidden('others', 'true'), button(t('logins.endOthers'), { kind: 'danger' }))
  return section(t('logins.title'), list(ordered.map(item)), endOthers)
}

/** Throws a Rejection for a login that the user does not have. */
export async function endLogins(exchange: Exchange, accountUrl: string): Promise<Answer> {
  const { carrier, subject, site } = exchange
  const { realm, principal, login } = ownAccountOf(exchange)
  const fields = await readFields(exchange)
  const id = fields.text('id')
  if (fields.flag('others')) {
    await site.services.revoking({ principal, except: login.id, realm }, async () => {
      await renewCookies(carrier, await carrier.logins.revoker.revokeOthers(login))
    })
    return done(exchange, `${accountUrl}?notice=others-ended`)
  }
  if (id === '') throw new Rejection(texts(exchange)('logins.unnamed'), 'login')
  if (id === login.id) {
    await subject.logout()
    return done(exchange, site.loginUrl)
  }
  if (!(await carrier.logins.endListed(principal, id, { realm, slot: carrier.slot })))
    throw new Rejection(texts(exchange)('logins.missing'), 'login', 404)
  subject.announce('revoke', { principal, realm, ended: id, by: principal })
  return done(exchange, `${accountUrl}?notice=login-ended`)
}

/** Relative, because the browser's time zone is not known. */
function ago(at: number, language: string): string {
  const minutes = Math.max(1, Math.floor((Date.now() - at) / 60_000))
  const format = new Intl.RelativeTimeFormat(supported(language))
  if (minutes < 60) return format.format(-minutes, 'minute')
  const hours = Math.floor(minutes / 60)
  return hours < 48 ? format.format(-hours, 'hour') : format.format(-Math.floor(hours / 24), 'day')
}

/** Intl is stricter about tags than HTML is. */
function supported(language: string): string[] {
  try {
    return [...Intl.getCanonicalLocales(language), 'en']
  } catch {
    return ['en']
  }
}
