import type { UsernamePasswordToken } from '../../authc/tokens.js'
import type { Exchange } from '../exchange.js'
import { textForVisitor } from '../login-failure.js'
import { button, checkbox, field, form } from './controls.js'
import { type Content, type Html, html } from './html.js'
import { defineMessages } from './messages.js'
import type { LoginPart, Page } from './page.js'

export const loginTexts = defineMessages({
  'login.title': 'Log in',
  'login.username': 'User name',
  'login.password': 'Password',
  'login.rememberMe': 'Remember me',
  'login.submit': 'Log in',
  'login.failed': 'The login failed. Check your user name and password.',
  'login.or': 'or',
})

export interface FormSettings {
  readonly loginUrl?: string | undefined
  readonly usernameParam?: string
  readonly passwordParam?: string
  readonly rememberMeParam?: string
}

export interface LoginPage extends Pick<Page, 'status' | 'alert' | 'notice'> {
  /** The attempt that was just refused. One message serves every cause, so it does not tell which names exist. */
  readonly failed?: Pick<UsernamePasswordToken, 'username' | 'rememberMe'> | undefined
}

export function loginPageOf(
  exchange: Exchange,
  { failed, ...page }: LoginPage = {},
  settings: FormSettings = exchange.site.parts.pages.authc,
): Page {
  const t = loginTexts(exchange.site.services.manager)
  const parts = exchange.site.plugins.loginParts(exchange)
  const all = (name: 'notice' | 'choices' | 'links'): Content[] => parts.map((part) => part[name]).filter(Boolean)
  const [choices, links] = [all('choices'), all('links')]
  const hasForm = exchange.site.takesPasswords || choices.length === 0
  return {
    title: t('login.title'),
    alert: failed && (textForVisitor(exchange.req.loginFailure) ?? t('login.failed')),
    ...page,
    script: parts.flatMap(({ script }) => script ?? []),
    body: [
      all('notice'),
      hasForm && passwordForm(exchange, settings, parts, failed),
      hasForm && choices.length > 0 && html`<p class="or">${t('login.or')}</p>\n`,
      choices.length > 0 && html`<div class="choices">\n${choices}</div>\n`,
      links.length > 0 && html`<p class="links">\n${links}</p>\n`,
    ],
  }
}

function passwordForm(
  exchange: Exchange,
  settings: FormSettings,
  parts: readonly LoginPart[],
  failed: LoginPage['failed'],
): Html {
  const t = loginTexts(exchange.site.services.manager)
  const { site } = exchange
  const { usernameParam = 'username', passwordParam = 'password', rememberMeParam = 'rememberMe' } = settings
  const url = settings.loginUrl || site.loginUrl
  const invalid = failed !== undefined
  return form(
    exchange.isAt(url, true) ? undefined : url,
    field({
      id: 'username',
      name: usernameParam,
      label: t('login.username'),
      value: failed?.username ?? '',
      autocomplete: [...new Set(['username', ...parts.flatMap((part) => part.autocomplete ?? [])])].join(' '),
      autofocus: !failed?.username,
      invalid,
    }),
    field({
      id: 'password',
      name: passwordParam,
      label: t('login.password'),
      type: 'password',
      autocomplete: 'current-password',
      autofocus: Boolean(failed?.username),
      invalid,
    }),
    site.offersRememberMe && checkbox(rememberMeParam, t('login.rememberMe'), failed?.rememberMe),
    button(t('login.submit')),
  )
}
