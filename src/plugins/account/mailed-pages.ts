import {
  button,
  type Endpoint,
  field,
  form,
  hidden,
  html,
  isAddress,
  type LoginPart,
  link,
  linkButton,
  notice,
  type Outbox,
  type Page,
  type Parts,
  type PluginRequest,
  type Reply,
} from '../../plugin/index.js'
import type { LinkFlow, OpenLink } from './link-flow.js'
import { type Failure, Rejection, rejected, shownOf } from './rejections.js'
import { texts } from './texts.js'

const COOKIE = 'shiro.link'

/** The pages of a reset or a sign-up: one asks for an address, and the other is where the mailed link leads. */
export class MailedPages {
  constructor(
    private readonly flow: LinkFlow,
    private readonly outbox: Outbox,
  ) {}

  parts(line: number | undefined): Parts {
    const { name, askPath, linkPath } = this.flow
    const endpoints: Endpoint[] = [
      {
        method: 'GET',
        path: askPath,
        does: `asks for an address, for ${name}`,
        handle: (request) => ({ page: this.#askingPage(request) }),
      },
      { method: 'POST', path: askPath, does: `mails a link for ${name}`, handle: (request) => this.#ask(request) },
      {
        method: 'GET',
        path: linkPath,
        does: `serves the form of a link for ${name}`,
        handle: (request) => this.#show(request),
      },
      { method: 'POST', path: linkPath, does: `completes ${name}`, handle: (request) => this.#complete(request) },
    ]
    return { name, line, endpoints, loginPart: (request) => this.#loginPart(request) }
  }

  #loginPart({ site, query }: PluginRequest): LoginPart {
    const { name, askPath, wording } = this.flow
    return {
      links: link(site.belowLogin(askPath), wording.invitation),
      notice: query.get('notice') === name && notice(wording.completed),
    }
  }

  #askingPage(request: PluginRequest, failure?: Failure, typed?: string): Page {
    const t = texts(request)
    const { site, query } = request
    const { askPath, wording } = this.flow
    const back = html`<p class="links">${link(site.loginUrl, t('mail.backToLogin'))}</p>\n`
    if (!failure && query.get('notice') === 'sent')
      return { title: t('mail.sentTitle'), notice: wording.sent, body: back }
    const address = { name: 'email', label: t('mail.address'), value: typed, autocomplete: 'email', autofocus: true }
    const input = field({ ...address, type: 'email', invalid: failure !== undefined })
    const asking = form(site.belowLogin(askPath), input, button(t('mail.submit')))
    return { title: wording.title, ...shownOf(failure), body: [html`<p>${wording.intro}</p>\n`, asking, back] }
  }

  async #ask(request: PluginRequest): Promise<Reply> {
    const { flow } = this
    const typed = request.fields.text('email').trim()
    if (!isAddress(typed)) {
      const rejection = new Rejection(texts(request)('mail.notAnAddress'), 'email')
      return rejected(request, rejection, (failure) => this.#askingPage(request, failure, typed))
    }
    this.outbox.afterAnswer(request, flow.name, () => flow.draft(typed))
    return { redirect: `${request.site.belowLogin(flow.askPath)}?notice=sent` }
  }

  /** Mail scanners come here too, so nothing is spent. */
  async #show(request: PluginRequest): Promise<Reply> {
    const given = request.query.get('token')
    if (given === null) {
      const token = request.cookies[COOKIE] ?? ''
      return { page: this.#linkPage(request, token, await this.#open(token)) }
    }
    // The token leaves the URL, where the history and every Referer would have it.
    this.#setCookie(request, this.flow.links.isToken(given) ? given : '')
    return { redirect: request.site.belowLogin(this.flow.linkPath) }
  }

  async #complete(request: PluginRequest): Promise<Reply> {
    const { loginUrl } = request.site
    const { name } = this.flow
    const token = request.fields.text('token')
    const opened = await this.#open(token)
    try {
      if (!opened || !(await opened.complete(request))) throw new Rejection(texts(request)('mail.dead'), 'token')
    } catch (error) {
      return rejected(request, error, (failure) =>
        this.#linkPage(request, token, failure.field === 'token' ? undefined : opened, failure),
      )
    }
    await this.outbox.forgive(name, opened.email)
    if (request.cookies[COOKIE] !== undefined) this.#setCookie(request, '')
    return { redirect: `${loginUrl}${loginUrl.includes('?') ? '&' : '?'}notice=${name}` }
  }

  async #open(token: string): Promise<OpenLink | undefined> {
    const found = await this.flow.links.find(token)
    return found && this.flow.open(found)
  }

  #linkPage(request: PluginRequest, token: string, opened: OpenLink | undefined, failure?: Failure): Page {
    const t = texts(request)
    const { site } = request
    const { askPath, linkPath, wording } = this.flow
    if (!opened) {
      const again = linkButton(site.belowLogin(askPath), t('mail.askAgain'))
      return { title: t('mail.deadTitle'), status: 400, alert: t('mail.dead'), body: again }
    }
    const body = form(site.belowLogin(linkPath), hidden('token', token), opened.controls(request, failure))
    return { title: wording.linkTitle, ...shownOf(failure), body }
  }

  /** The cookie goes to this page alone. */
  #setCookie(request: PluginRequest, token: string): void {
    const { linkPath, links } = this.flow
    request.setCookie(COOKIE, token, {
      path: request.site.belowLogin(linkPath),
      maxAgeSeconds: links.lifetimeMillis / 1000,
    })
  }
}
