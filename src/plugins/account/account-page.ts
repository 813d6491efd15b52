import {
  type Answer,
  button,
  defineMessages,
  type Endpoint,
  type Exchange,
  form,
  html,
  queryOf,
  readFields,
  savedRequestOf,
  sendJson,
  sendPage,
  wantsPage,
} from '../../web/pages/index.js'
import type { AccountPart } from '../factors/account-part.js'
import { canChangePassword, changePassword, passwordSection } from './change-password.js'
import { endLogins, loginsSection, ownLogins } from './logins.js'
import { ownAccountOf } from './own-account.js'
import { answerRejection, type Failure } from './rejections.js'

const texts = defineMessages({
  'account.title': 'Your account',
  'account.who': 'You are logged in as {principal}.',
  'account.logOut': 'Log out',
  'account.loginEnded': 'That login has ended.',
  'account.othersEnded': 'All your other logins have ended.',
  'account.passwordChanged': 'Your password has been changed, and your other logins have ended.',
})

const NOTICES = new Map([
  ['login-ended', 'account.loginEnded'],
  ['others-ended', 'account.othersEnded'],
  ['password-changed', 'account.passwordChanged'],
] as const)

/** A client can hold its body back for minutes, so the login is judged again once that has come. */
function forLiveLogin(endpoint: Endpoint): Endpoint {
  const handle = async (exchange: Exchange) => {
    await readFields(exchange)
    await exchange.carrier.logins.confirm(ownAccountOf(exchange).login)
    return endpoint.handle(exchange)
  }
  return { ...endpoint, handle }
}

/** All that the `account` filter serves. */
export class AccountPage {
  constructor(
    private readonly url: string,
    private readonly factors: AccountPart | undefined,
    /** Some realm can. */
    private readonly changesPasswords: boolean,
  ) {}

  get endpoints(): Endpoint[] {
    const show = (exchange: Exchange) => (wantsPage(exchange) ? this.#page(exchange) : this.#json(exchange))
    const all: Endpoint[] = [
      { method: 'GET', path: '', does: 'serves the account page', handle: show },
      ...(this.changesPasswords ? [this.#action('/password', 'changes the password', changePassword)] : []),
      this.#action('/logins/end', 'ends logins of its user', endLogins),
      ...(this.factors?.endpoints ?? []),
    ]
    return all.map((endpoint) => (endpoint.method === 'POST' ? forLiveLogin(endpoint) : endpoint))
  }

  #action(path: string, does: string, act: (exchange: Exchange, url: string) => Promise<Answer>): Endpoint {
    const handle = (exchange: Exchange) =>
      act(exchange, this.url).catch((error) =>
        answerRejection(exchange, error, (failure) => this.#page(exchange, failure)),
      )
    return { method: 'POST', path, does, handle }
  }

  async #json(exchange: Exchange): Promise<Answer> {
    const { principal, attributes } = exchange.subject
    const [factors = [], logins, hasPassword] = await Promise.all([
      this.factors?.json(exchange),
      ownLogins(exchange),
      canChangePassword(exchange),
    ])
    return sendJson(exchange, { principal, attributes, factors, logins, canChangePassword: hasPassword })
  }

  async #page(exchange: Exchange, failure?: Failure): Promise<Answer> {
    const t = texts(exchange)
    const { logoutUrl } = exchange.site
    const [factors, logins, hasPassword] = await Promise.all([
      this.factors?.section(exchange),
      ownLogins(exchange),
      canChangePassword(exchange),
    ])
    const notice = NOTICES.get(queryOf(exchange).get('notice') as never)
    const logOut = logoutUrl && form(exchange, logoutUrl, button(t('account.logOut'), { kind: 'secondary' }))
    const sections = [hasPassword && passwordSection(exchange, this.url, failure), factors?.body]
    return sendPage(exchange, {
      title: t('account.title'),
      notice: notice && t(notice),
      ...failure,
      wide: true,
      script: factors?.script,
      body: [
        html`<p>${t('account.who', { principal: ownAccountOf(exchange).displayName })}</p>\n`,
        logOut && html`<div class="actions">${logOut}</div>\n`,
        // One who was sent here to enrol must see why, on a phone's first screen.
        savedRequestOf(exchange) ? sections.toReversed() : sections,
        loginsSection(exchange, this.url, logins),
      ],
    })
  }
}
