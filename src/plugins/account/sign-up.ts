import {
  button,
  type Content,
  type Draft,
  field,
  type Link,
  type Links,
  type Outbox,
  type PluginRequest,
  type PluginSite,
  RefusedError,
  type SignUps,
} from '../../plugin/index.js'
import { type LinkFlow, minutesOf, type OpenLink } from './link-flow.js'
import { newPasswordField } from './new-password.js'
import { type Failure, Rejection } from './rejections.js'
import { texts } from './texts.js'

const LONGEST_NAME = 64

/** `email` is in lower case. Only ASCII, so that no name looks like another. */
function isWellFormedName(name: string, email: string): boolean {
  if (name.toLowerCase() === email) return /^[!-~]+$/.test(name)
  return name.length <= LONGEST_NAME && /^[a-z\d._-]+$/.test(name) && /[a-z\d]/.test(name)
}

/** A new account for whoever reads an address. Nothing of it is chosen before that is proved. */
export class SignUp implements LinkFlow {
  readonly name = 'sign-up'
  readonly askPath = '/sign-up'
  readonly linkPath = '/sign-up/confirm'
  readonly links: Links

  constructor(
    private readonly site: PluginSite,
    outbox: Outbox,
    private readonly signUps: SignUps,
  ) {
    this.links = outbox.linksTo(this.linkPath)
  }

  get wording() {
    const t = texts(this.site)
    return {
      invitation: t('signUp.invitation'),
      title: t('signUp.title'),
      intro: t('signUp.intro'),
      sent: t('signUp.sent', { minutes: minutesOf(this.links) }),
      linkTitle: t('signUp.linkTitle'),
      completed: t('signUp.completed'),
    }
  }

  async draft(typed: string): Promise<Draft> {
    const { site, links } = this
    const t = texts(site)
    const [holder] = await site.accounts.withAddress(typed)
    const exists = async () => ({
      subject: t('signUp.exists.subject'),
      before: t('signUp.exists.before'),
      action: { label: t('signUp.exists.action'), url: site.publicUrlOf(site.belowLogin('')) },
      after: t('signUp.exists.after'),
    })
    const invitation = async () => ({
      subject: t('signUp.mail.subject'),
      before: t('signUp.mail.before'),
      action: { label: t('signUp.mail.action'), url: await links.issue(typed) },
      after: t('signUp.mail.after', { minutes: minutesOf(links) }),
    })
    const isTaken = holder !== undefined || (await this.signUps.isAddressTaken(typed))
    return { to: holder?.email ?? typed.toLowerCase(), write: isTaken ? exists : invitation }
  }

  async open(mailed: Link): Promise<OpenLink | undefined> {
    if (await this.signUps.isAddressTaken(mailed.email)) return undefined
    const email = mailed.email.toLowerCase()
    return {
      email,
      controls: (request, failure) => this.#controls(request, email, failure),
      complete: (request) => this.#complete(request, mailed),
    }
  }

  #controls(request: PluginRequest, email: string, failure: Failure | undefined): Content {
    const t = texts(request)
    const suggested = isWellFormedName(email, email) ? email : ''
    const name = field({
      name: 'username',
      label: t('signUp.username'),
      hint: t('signUp.usernameHint'),
      value: failure ? request.fields.text('username') : suggested,
      autocomplete: 'username',
      autofocus: failure?.field !== 'newPassword',
      invalid: failure?.field === 'username',
    })
    return [name, newPasswordField(request, failure), button(t('signUp.submit'))]
  }

  async #complete(request: PluginRequest, mailed: Link): Promise<boolean> {
    const t = texts(request)
    const { email } = mailed
    const name = request.fields.text('username').trim()
    const taken = () => new Rejection(t('signUp.taken'), 'taken', 409)
    if (!isWellFormedName(name, email.toLowerCase()))
      throw new Rejection(t('signUp.badName', { count: LONGEST_NAME }), 'username')
    if (await this.signUps.isNameTaken(name)) throw taken()
    const password = await request.checkPassword(request.fields.text('newPassword'), name)
    return mailed.spendOn(async () => {
      const result = await this.signUps.create({ name, email, password }).catch((error) => {
        throw error instanceof RefusedError ? new Rejection(error.message, 'realm', 403) : error
      })
      if (!('taken' in result)) return true
      throw result.taken === 'name' ? taken() : new Rejection(t('signUp.exists.before'), 'token')
    })
  }
}
