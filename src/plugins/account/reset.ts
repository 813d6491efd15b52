import { createHmac } from 'node:crypto'
import { type AccountRef, belongsTo } from '../../accounts/account.js'
import { holdersOfAddress } from '../../accounts/addresses.js'
import type { CredentialStore } from '../../accounts/store/credential-store.js'
import { entryKey } from '../../accounts/store/entries.js'
import { updateEntry } from '../../accounts/store/update-entry.js'
import type { AuthenticationInfo, KnownAccount } from '../../authc/contracts.js'
import { hashNewPassword } from '../../authc/matchers/index.js'
import { AuthenticationError } from '../../errors.js'
import { oneLine } from '../../plugin/mail/letter.js'
import { LINK_MILLIS, LINK_MINUTES, type Link, Links, newToken } from '../../plugin/mail/links.js'
import type { Draft } from '../../plugin/mail/outbox.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import { lockPassword, noteOfChange, storePassword, writableAccount } from '../../subject/passwords.js'
import type { SecurityServices } from '../../subject/services.js'
import { button, defineMessages, type Exchange, html } from '../../web/pages/index.js'
import type { Errand, OpenLink } from './link-flow.js'
import { checkNewPassword, newPasswordField, ownerField } from './new-password.js'

const texts = defineMessages({
  'reset.invitation': 'Forgot your password?',
  'reset.title': 'Reset your password',
  'reset.intro': "Enter your account's address, and we will mail you a link.",
  'reset.sent': 'If an account has that address, a link is on its way. It works for {minutes} minutes.',
  'reset.linkTitle': 'Choose a new password',
  'reset.who': 'Your user name is {principal}.',
  'reset.submit': 'Set password',
  'reset.completed': 'Your password has been changed. Log in with the new one.',
  'reset.mail.subject': 'Reset your password',
  'reset.mail.before':
    'Somebody asked to reset the password of your account, {principal}. This link lets you choose a new one.',
  'reset.mail.action': 'Choose a new password',
  'reset.mail.after':
    'The link works once, for {minutes} minutes. If you did not ask, ignore this mail: your password stays as it is.',
})

interface Target {
  readonly realm: Realm
  readonly info: AuthenticationInfo & KnownAccount
  /** As it is stored. */
  readonly email: string
  /** Names the last time that the account was forgotten, for as long as a link from before could live. */
  readonly forgotten: string | undefined
}

/** A new password for whoever reads the account's mail. It logs nobody in, and leaves second factors alone. */
export class Reset implements Errand {
  readonly name = 'reset'
  readonly askPath = '/forgot'
  readonly linkPath = '/reset'
  readonly #services: SecurityServices
  readonly #links: Links

  constructor(
    site: Exchange['site'],
    private readonly store: CredentialStore,
  ) {
    this.#services = site.services
    this.#links = new Links(store, site, this.linkPath)
    site.services.accounts.onForget((account) =>
      updateEntry(store, this.#forgottenKey(account), () => ({
        next: newToken(),
        expiresAt: Date.now() + LINK_MILLIS,
        result: undefined,
      })),
    )
  }

  get wording() {
    const t = texts(this.#services.manager)
    return {
      invitation: t('reset.invitation'),
      title: t('reset.title'),
      intro: t('reset.intro'),
      sent: t('reset.sent', { minutes: LINK_MINUTES }),
      linkTitle: t('reset.linkTitle'),
      completed: t('reset.completed'),
    }
  }

  async draft(typed: string): Promise<Draft | undefined> {
    const target = await this.#targetOf(typed)
    if (!target) return undefined
    const t = texts(this.#services.manager)
    const write = async () => {
      const token = newToken()
      const about = { seal: sealOf(token, target), id: target.info.id, after: target.forgotten }
      return {
        subject: t('reset.mail.subject'),
        before: t('reset.mail.before', { principal: oneLine(nameOf(target)) }),
        action: { label: t('reset.mail.action'), url: await this.#links.issue(token, typed, about) },
        after: t('reset.mail.after', { minutes: LINK_MINUTES }),
      }
    }
    return { to: target.email, write }
  }

  async open(token: string): Promise<OpenLink | undefined> {
    const link = await this.#links.find(token)
    const target = link && (await this.#targetOf(link.email))
    if (!link || !target || !this.#isFor(target, token, link)) return undefined
    const t = texts(this.#services.manager)
    const principal = nameOf(target)
    return {
      email: target.email,
      controls: (exchange, failure) => [
        html`<p>${t('reset.who', { principal })}</p>\n`,
        ownerField(principal),
        newPasswordField(exchange, failure, true),
        button(t('reset.submit')),
      ],
      complete: (exchange, fields) => this.#complete(exchange, token, link, target, fields.text('newPassword')),
    }
  }

  async #complete(exchange: Exchange, token: string, link: Link, { realm, info }: Target, password: string) {
    const services = this.#services
    const { principal } = info
    const account = { realm: realm.name, principal }
    await checkNewPassword(exchange, password, principal)
    let isStored = false
    const write = async () => {
      const hash = await hashNewPassword(realm.credentialsMatcher, info, password)
      const lock = await lockPassword(services, account)
      try {
        // A hash may wait long in its queue. Whoever has used the old password to change it meanwhile does not win.
        const now = await this.#targetOf(link.email)
        const wasOvertaken = now && lock.note === noteOfChange(now.info.credentials ?? '')
        const sealed = wasOvertaken ? { ...now, info: { ...now.info, credentials: info.credentials } } : now
        if (!sealed || !this.#isFor(sealed, token, link)) throw new AuthenticationError('the account has changed')
        await services.withoutLogins(account, async () => {
          isStored = await storePassword(services, realm, { principal, hash })
        })
      } finally {
        await lock.release()
        if (isStored) exchange.subject.announce('passwordReset', account)
      }
    }
    try {
      if (!(await link.spendOn(write))) return false
    } catch (error) {
      if (error instanceof AuthenticationError) return false
      throw error
    }
    await services.authentication.unlock(principal, { realm, account: info })
    return true
  }

  #isFor(target: Target, token: string, { seal, id, after }: Link): boolean {
    const { realm, info, forgotten } = target
    if (sealOf(token, target) !== seal || (forgotten ?? after) !== after) return false
    const account = { realm: realm.name, principal: info.principal, id: info.id }
    return belongsTo(account, id, 'a reset link', this.#services.log)
  }

  #forgottenKey({ realm, principal }: AccountRef): string {
    return entryKey('account:forgotten', [this.#services.space.name, realm, principal])
  }

  /** The one account, in all realms, that has the address, if it is open. */
  async #targetOf(typed: string): Promise<Target | undefined> {
    const [holder, another] = await holdersOfAddress(this.#services, typed)
    if (!holder?.principal || !holder.email || another) return undefined
    const { realm, principal, email } = holder
    const info = await writableAccount(this.#services, realm, principal, email)
    if (!info) return undefined
    return { realm, info, email, forgotten: await this.store.get(this.#forgottenKey({ realm: realm.name, principal })) }
  }
}

const nameOf = ({ info }: Target) => info.displayName ?? info.principal

/** Binds a link to the account, its address and its present password. Without the token it tells nothing of them. */
function sealOf(token: string, { realm, info, email }: Target): string {
  const seal = createHmac('sha256', token).update(JSON.stringify([realm.name, info.principal, email]))
  return seal.update(info.credentials ?? '').digest('base64url')
}
