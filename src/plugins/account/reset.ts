import {
  type AccountRef,
  button,
  type Draft,
  html,
  type Link,
  type Links,
  type Outbox,
  type PluginRequest,
  type PluginSite,
  type StoredPassword,
} from '../../plugin/index.js'
import { type LinkFlow, minutesOf, type OpenLink } from './link-flow.js'
import { newPasswordField, ownerField } from './new-password.js'
import { texts } from './texts.js'

/** The one account, in all realms, that has an address. A link is bound to it, to that address and to its password. */
interface Target {
  readonly account: AccountRef
  /** As it is stored. */
  readonly email: string
  readonly secret: StoredPassword['hash']
  readonly password: StoredPassword
}

/** A new password for whoever reads the account's mail. It logs nobody in, and leaves second factors alone. */
export class Reset implements LinkFlow {
  readonly name = 'reset'
  readonly askPath = '/forgot'
  readonly linkPath = '/reset'
  readonly links: Links

  constructor(
    private readonly site: PluginSite,
    outbox: Outbox,
  ) {
    this.links = outbox.linksTo(this.linkPath)
  }

  get wording() {
    const t = texts(this.site)
    return {
      invitation: t('reset.invitation'),
      title: t('reset.title'),
      intro: t('reset.intro'),
      sent: t('reset.sent', { minutes: minutesOf(this.links) }),
      linkTitle: t('reset.linkTitle'),
      completed: t('reset.completed'),
    }
  }

  async draft(typed: string): Promise<Draft | undefined> {
    const target = await this.#targetOf(typed)
    if (!target) return undefined
    const t = texts(this.site)
    const oneLine = target.password.displayName.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ')
    const write = async () => ({
      subject: t('reset.mail.subject'),
      before: t('reset.mail.before', { principal: oneLine }),
      action: { label: t('reset.mail.action'), url: await this.links.issue(typed, target) },
      after: t('reset.mail.after', { minutes: minutesOf(this.links) }),
    })
    return { to: target.email, write }
  }

  async open(mailed: Link): Promise<OpenLink | undefined> {
    const target = await this.#targetOf(mailed.email)
    if (!target || !(await mailed.isFor(target))) return undefined
    const t = texts(this.site)
    const { displayName } = target.password
    return {
      email: target.email,
      controls: (request, failure) => [
        html`<p>${t('reset.who', { principal: displayName })}</p>\n`,
        ownerField(displayName),
        newPasswordField(request, failure, true),
        button(t('reset.submit')),
      ],
      complete: (request) => this.#complete(request, mailed, target),
    }
  }

  async #complete(request: PluginRequest, mailed: Link, { account, secret, password }: Target): Promise<boolean> {
    const checked = await request.checkPassword(request.fields.text('newPassword'), account.principal)
    // The reset itself sees to a password that has changed meanwhile.
    const isStillWanted = async () => {
      const now = await this.#targetOf(mailed.email)
      return now !== undefined && mailed.isFor({ ...now, secret })
    }
    return mailed.spendOn(() => password.reset(checked, isStillWanted))
  }

  /** Nothing if it is closed. */
  async #targetOf(typed: string): Promise<Target | undefined> {
    const { accounts } = this.site
    const [holder, another] = await accounts.withAddress(typed)
    if (!holder?.principal || !holder.email || another) return undefined
    const { realm, principal, email } = holder
    const password = await accounts.passwordOf({ realm, principal }, email)
    return password && { account: password.account, email, secret: password.hash, password }
  }
}
