import {
  type ActiveLogin,
  button,
  type Content,
  type CurrentLogin,
  form,
  hidden,
  list,
  type PluginRequest,
  type Reply,
  section,
} from '../../plugin/index.js'
import { browserIn } from './browser-name.js'
import { Rejection } from './rejections.js'
import { texts } from './texts.js'

const LONGEST_SHOWN = 60

export interface OwnLogin extends ActiveLogin {
  readonly current: boolean
}

/** The oldest first. */
export async function ownLogins(own: CurrentLogin): Promise<OwnLogin[]> {
  return (await own.list()).map((login) => ({ ...login, current: login.id === own.id }))
}

export function loginsSection(request: PluginRequest, logins: readonly OwnLogin[]): Content {
  const t = texts(request)
  const url = request.site.belowAccount('/logins/end')
  const { language } = request.pages
  const item = ({ id, current, host, lastSeenAt, userAgent = '' }: OwnLogin) => {
    const known = browserIn(userAgent)
    const browser = known ? t('logins.browser', known) : userAgent.slice(0, LONGEST_SHOWN) || t('logins.unknownBrowser')
    const use = current ? t('logins.current') : t('logins.lastUsed', { when: ago(lastSeenAt, language) })
    const end = button(t('logins.end'), { kind: 'secondary', label: t('logins.endNamed', { browser }) })
    return {
      title: browser,
      detail: [host?.replace(/^::ffff:(?=\d+\.)/, ''), use].filter(Boolean).join(' · '),
      action: !current && form(url, hidden('id', id), end),
    }
  }
  const ordered = logins.toSorted((a, b) => Number(b.current) - Number(a.current) || b.lastSeenAt - a.lastSeenAt)
  const endOthers = form(url, hidden('others', 'true'), button(t('logins.endOthers'), { kind: 'danger' }))
  return section(t('logins.title'), list(ordered.map(item)), endOthers)
}

/** Throws a Rejection for a login that the user does not have. */
export async function endLogins(request: PluginRequest, login: CurrentLogin): Promise<Reply> {
  const { subject, site, fields } = request
  const id = fields.text('id')
  if (fields.flag('others')) {
    await login.endOthers()
    return { redirect: `${site.belowAccount('')}?notice=others-ended` }
  }
  if (id === '') throw new Rejection(texts(request)('logins.unnamed'), 'login')
  if (id === login.id) {
    await subject.logout()
    return { redirect: site.loginUrl }
  }
  if (!(await login.end(id))) throw new Rejection(texts(request)('logins.missing'), 'login', 404)
  return { redirect: `${site.belowAccount('')}?notice=login-ended` }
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
