import { UnavailableError } from '../../../errors.js'
import { textForVisitor } from '../../../web/login-failure.js'
import {
  type Answer,
  belowLogin,
  defineMessages,
  type Exchange,
  type Html,
  html,
  link,
  linkButton,
  type Refusal,
  refusal,
  sendPage,
  wantsPage,
} from '../../../web/pages/index.js'
import { CodeFlowRealm } from './code-flow-realm.js'

const texts = defineMessages({
  'sso.button': 'Log in with {provider}',
  'sso.failedTitle': 'The login did not finish',
  'sso.failed': 'You were not logged in with {provider}.',
  'sso.stale': 'This login is too old, has been used, or was begun in another browser.',
  'sso.unavailable': 'Logging in with {provider} is not possible at the moment. Try again shortly.',
  'sso.retry': 'Try again',
  'sso.otherWay': 'Log in another way',
  'sso.loggedOutTitle': 'You have logged out',
  'sso.loggedOut': 'You may still be logged in at {provider}.',
  'sso.onwardTitle': 'One moment',
  'sso.onward': 'Continue',
})

const valuesFor = (realm: CodeFlowRealm) => ({ provider: realm.label || realm.name })

/** Where a login begins, relative to the mount. The page to return to is in the URL, where no other tab can change it. */
export function startUrl(
  site: Exchange['site'],
  realm: CodeFlowRealm,
  query: Record<string, string | undefined>,
): string {
  const given = new URLSearchParams(Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]))
  return belowLogin(site, `/${realm.name}`) + (given.size > 0 ? `?${given}` : '')
}

export function providerButton(exchange: Exchange, realm: CodeFlowRealm, returnTo: string | undefined): Html {
  const label = texts(exchange)('sso.button', valuesFor(realm))
  return linkButton(exchange, startUrl(exchange.site, realm, { returnTo }), label)
}

export interface Failure {
  readonly error: Refusal['error']
  readonly returnTo?: string | undefined
  readonly again?: string | undefined
}

/** Offers a link. A redirect would loop for as long as the cause lasts. */
export function sendFailure(exchange: Exchange, realm: CodeFlowRealm, { error, ...query }: Failure): Answer {
  if (!wantsPage(exchange) || exchange.site.failWithError) return refusal(error)
  const { site } = exchange
  const t = texts(exchange)
  const isOutage = error instanceof UnavailableError
  if (isOutage) site.services.log.failure('unavailable', error)
  const hasOthers = site.services.manager.realms.filter((other) => other instanceof CodeFlowRealm).length > 1
  return sendPage(exchange, {
    status: error.status,
    title: t('sso.failedTitle'),
    alert:
      textForVisitor(error) ??
      t(isOutage ? 'sso.unavailable' : error.status === 400 ? 'sso.stale' : 'sso.failed', valuesFor(realm)),
    body: [
      html`<div class="choices">${linkButton(exchange, startUrl(site, realm, query), t('sso.retry'))}</div>\n`,
      (site.takesPasswords || hasOthers) &&
        html`<p class="links">${link(exchange, site.loginUrl, t('sso.otherWay'))}</p>\n`,
    ],
  })
}

export function sendLoggedOut(exchange: Exchange, realm: CodeFlowRealm, returnTo: string | undefined): Answer {
  const t = texts(exchange)
  return sendPage(exchange, {
    title: t('sso.loggedOutTitle'),
    notice: t('sso.loggedOut', valuesFor(realm)),
    body: html`<div class="choices">${providerButton(exchange, realm, returnTo)}</div>\n`,
  })
}

/** Moves on by a navigation of its own, where a redirect would still count as part of the one before. */
export function sendOnward(exchange: Exchange, url: string): Answer {
  const t = texts(exchange)
  const body = html`<div class="choices">${linkButton(exchange, url, t('sso.onward'))}</div>\n`
  return sendPage(exchange, { title: t('sso.onwardTitle'), refresh: url, body })
}
