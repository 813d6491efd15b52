import { isAddress } from '../../accounts/addresses.js'
import { isToken, LINK_MILLIS } from '../../plugin/mail/links.js'
import type { Outbox } from '../../plugin/mail/outbox.js'
import { clearCookie, setCookie } from '../../web/cookies.js'
import {
  type Answer,
  belowLogin,
  button,
  type Content,
  defineMessages,
  done,
  type Endpoint,
  type Exchange,
  field,
  form,
  goTo,
  hidden,
  html,
  link,
  linkButton,
  locate,
  notice,
  type PlugIn,
  queryOf,
  readFields,
  sendPage,
} from '../../web/pages/index.js'
import { cookieOptionsFor } from '../../web/saved-request.js'
import type { Errand, OpenLink } from './link-flow.js'
import { answerRejection, type Failure, Rejection } from './rejections.js'

const texts = defineMessages({
  'mail.address': 'Email address',
  'mail.notAnAddress': 'Enter one email address, like name@example.com.',
  'mail.submit': 'Send the link',
  'mail.sentTitle': 'Check your mail',
  'mail.backToLogin': 'Back to the login',
  'mail.deadTitle': 'This link no longer works',
  'mail.dead': 'The link has expired, or has been used.',
  'mail.askAgain': 'Ask for a new link',
})

const COOKIE = 'shiro.link'

/** The pages of an errand: one asks for an address, and the other is where the mailed link leads. */
export class MailedPages implements PlugIn {
  readonly name: string

  constructor(
    private readonly errand: Errand,
    private readonly outbox: Outbox,
    readonly line: number | undefined,
  ) {
    this.name = errand.name
  }

  get endpoints(): Endpoint[] {
    const { name, askPath, linkPath } = this.errand
    return [
      { method: 'GET', path: askPath, does: `asks for an address, for ${name}`, handle: (x) => this.#showAsking(x) },
      { method: 'POST', path: askPath, does: `mails a link for ${name}`, handle: (x) => this.#ask(x) },
      { method: 'GET', path: linkPath, does: `serves the form of a link for ${name}`, handle: (x) => this.#open(x) },
      { method: 'POST', path: linkPath, does: `completes ${name}`, handle: (x) => this.#complete(x) },
    ]
  }

  loginPart(exchange: Exchange) {
    const { name, askPath, wording } = this.errand
    return {
      links: link(exchange, belowLogin(exchange.site, askPath), wording.invitation),
      notice: queryOf(exchange).get('notice') === name && notice(wording.completed),
    }
  }

  #showAsking(exchange: Exchange, failure?: Failure, typed?: string): Answer {
    const t = texts(exchange)
    const { askPath, wording } = this.errand
    const back = html`<p class="links">${link(exchange, exchange.site.loginUrl, t('mail.backToLogin'))}</p>\n`
    if (!failure && queryOf(exchange).get('notice') === 'sent')
      return sendPage(exchange, { title: t('mail.sentTitle'), notice: wording.sent, body: back })
    const address = { name: 'email', label: t('mail.address'), value: typed, autocomplete: 'email', autofocus: true }
    const input = field({ ...address, type: 'email', invalid: failure !== undefined })
    const asking = form(exchange, belowLogin(exchange.site, askPath), input, button(t('mail.submit')))
    return sendPage(exchange, {
      title: wording.title,
      ...failure,
      body: [html`<p>${wording.intro}</p>\n`, asking, back],
    })
  }

  async #ask(exchange: Exchange): Promise<Answer> {
    const { errand } = this
    const typed = (await readFields(exchange)).text('email').trim()
    if (!isAddress(typed)) {
      const rejection = new Rejection(texts(exchange)('mail.notAnAddress'), 'email')
      return answerRejection(exchange, rejection, (failure) => this.#showAsking(exchange, failure, typed))
    }
    this.outbox.afterAnswer(exchange, errand.name, () => errand.draft(typed))
    return done(exchange, `${belowLogin(exchange.site, errand.askPath)}?notice=sent`)
  }

  /** Mail scanners come here too, so nothing is spent. */
  async #open(exchange: Exchange): Promise<Answer> {
    const given = queryOf(exchange).get('token')
    if (given === null) {
      const token = exchange.cookie(COOKIE) ?? ''
      return this.#showLink(exchange, token, await this.errand.open(token))
    }
    // The token leaves the URL, where the history and every Referer would have it.
    setCookie(exchange.res, COOKIE, isToken(given) ? given : '', this.#cookieOptions(exchange))
    return goTo(exchange, belowLogin(exchange.site, this.errand.linkPath))
  }

  async #complete(exchange: Exchange): Promise<Answer> {
    const { site, res } = exchange
    const fields = await readFields(exchange)
    const token = fields.text('token')
    const opened = await this.errand.open(token)
    try {
      if (!opened || !(await opened.complete(exchange, fields)))
        throw new Rejection(texts(exchange)('mail.dead'), 'token')
    } catch (error) {
      return answerRejection(exchange, error, (failure) =>
        this.#showLink(exchange, token, failure.field === 'token' ? undefined : opened, { ...failure, fields }),
      )
    }
    await this.outbox.forgive(this.errand.name, opened.email)
    if (exchange.cookie(COOKIE) !== undefined) clearCookie(res, COOKIE, this.#cookieOptions(exchange))
    return done(exchange, `${site.loginUrl}${site.loginUrl.includes('?') ? '&' : '?'}notice=${this.errand.name}`)
  }

  #showLink(exchange: Exchange, token: string, opened: OpenLink | undefined, failure?: Failure): Answer {
    const t = texts(exchange)
    const { askPath, linkPath, wording } = this.errand
    if (!opened) {
      const again = linkButton(exchange, belowLogin(exchange.site, askPath), t('mail.askAgain'))
      return sendPage(exchange, { title: t('mail.deadTitle'), status: 400, alert: t('mail.dead'), body: again })
    }
    const controls: Content = [hidden('token', token), opened.controls(exchange, failure)]
    const body = form(exchange, belowLogin(exchange.site, linkPath), controls)
    return sendPage(exchange, { title: wording.linkTitle, ...failure, body })
  }

  /** The cookie goes to this page alone. */
  #cookieOptions(exchange: Exchange) {
    const options = cookieOptionsFor(exchange)
    const page = locate(exchange, belowLogin(exchange.site, this.errand.linkPath))
    return { ...options, path: /^[\w/.~%-]+$/.test(page) ? page : options.path, maxAge: LINK_MILLIS / 1000 }
  }
}
