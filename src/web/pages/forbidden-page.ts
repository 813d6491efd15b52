import type { Exchange } from '../exchange.js'
import { button, form, link } from './controls.js'
import { html } from './html.js'
import { sendPage } from './layout.js'
import { defineMessages } from './messages.js'

export const forbiddenTexts = defineMessages({
  'forbidden.title': 'No access',
  'forbidden.text': 'You do not have access to this page.',
  'forbidden.who': 'You are logged in as {principal}.',
  'forbidden.logout': 'Log out',
  'forbidden.otherUser': 'Log in as somebody else',
  'forbidden.home': 'Go to the start page',
})

/** `detail` replaces the general text. */
export function sendForbiddenPage(exchange: Exchange, detail: string | undefined): 'answered' {
  const t = forbiddenTexts(exchange.site.services.manager)
  const principal = exchange.subject.displayName
  const { logoutUrl, loginUrl } = exchange.site
  const known = principal !== undefined
  const links = [link('/', t('forbidden.home')), known && !logoutUrl && link(loginUrl, t('forbidden.otherUser'))]
  return sendPage(exchange, {
    title: t('forbidden.title'),
    status: 403,
    body: [
      html`<p>${detail ?? t('forbidden.text')}</p>\n`,
      known && html`<p>${t('forbidden.who', { principal })}</p>\n`,
      known && logoutUrl && form(logoutUrl, button(t('forbidden.logout'), { kind: 'secondary' })),
      html`<p class="links">\n${links}</p>\n`,
    ],
  })
}
