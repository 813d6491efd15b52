import {
  type Html,
  html,
  link,
  linkButton,
  type Page,
  type PluginRequest,
  type PluginSite,
  RefusedError,
  type Reply,
  UnavailableError,
} from '../../../plugin/index.js'
import { texts } from '../texts.js'
import { CodeFlowRealm } from './code-flow-realm.js'

const valuesFor = (realm: CodeFlowRealm) => ({ provider: realm.label || realm.name })

/** Where a login begins, relative to the mount. The page to return to is in the URL, where no other tab can change it. */
export function startUrl(site: PluginSite, realm: CodeFlowRealm, query: Record<string, string | undefined>): string {
  const given = new URLSearchParams(Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]))
  return site.belowLogin(`/${realm.name}`) + (given.size > 0 ? `?${given}` : '')
}

export function providerButton(request: PluginRequest, realm: CodeFlowRealm, returnTo: string | undefined): Html {
  return linkButton(startUrl(request.site, realm, { returnTo }), texts(request)('sso.button', valuesFor(realm)))
}

export interface Failure {
  readonly error: NonNullable<Reply['refuse']>
  readonly returnTo?: string | undefined
  readonly again?: string | undefined
}

/** Offers a link. A redirect would loop for as long as the cause lasts. */
export function failed(request: PluginRequest, realm: CodeFlowRealm, { error, ...query }: Failure): Reply {
  const { site } = request
  if (!request.wantsPage || site.failWithError) return { refuse: error, hidesReason: true }
  const t = texts(request)
  const isOutage = error instanceof UnavailableError
  if (isOutage) site.log.failure('unavailable', error)
  const hasOthers = site.securityManager.realms.filter((other) => other instanceof CodeFlowRealm).length > 1
  const general = isOutage ? 'sso.unavailable' : error.status === 400 ? 'sso.stale' : 'sso.failed'
  const alert = error instanceof RefusedError ? error.message : t(general, valuesFor(realm))
  const body = [
    html`<div class="choices">${linkButton(startUrl(site, realm, query), t('sso.retry'))}</div>\n`,
    (site.takesPasswords || hasOthers) && html`<p class="links">${link(site.loginUrl, t('sso.otherWay'))}</p>\n`,
  ]
  return { page: { status: error.status, title: t('sso.failedTitle'), alert, body } }
}

export function loggedOutPage(request: PluginRequest, realm: CodeFlowRealm, returnTo: string | undefined): Page {
  const t = texts(request)
  return {
    title: t('sso.loggedOutTitle'),
    notice: t('sso.loggedOut', valuesFor(realm)),
    body: html`<div class="choices">${providerButton(request, realm, returnTo)}</div>\n`,
  }
}

/** Moves on by a navigation of its own, where a redirect would still count as part of the one before. */
export function onwardPage(request: PluginRequest, url: string): Page {
  const t = texts(request)
  const body = html`<div class="choices">${linkButton(url, t('sso.onward'))}</div>\n`
  return { title: t('sso.onwardTitle'), refresh: url, body }
}
