import { holdersOfAddress } from '../../accounts/addresses.js'
import type { Creations } from '../../accounts/creations.js'
import { isWellFormedName, LONGEST_NAME, type NewNames } from '../../accounts/new-names.js'
import type { CredentialStore } from '../../accounts/store/credential-store.js'
import { type Lock, takeLock } from '../../accounts/store/lock.js'
import { hashNewPassword } from '../../authc/matchers/index.js'
import { AuthenticationError, RefusedError } from '../../errors.js'
import { LINK_MINUTES, type Link, Links, newToken } from '../../plugin/mail/links.js'
import type { Draft } from '../../plugin/mail/outbox.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import { foldName } from '../../support/fold-name.js'
import {
  belowLogin,
  button,
  defineMessages,
  type Exchange,
  type Fields,
  field,
  publicUrlOf,
} from '../../web/pages/index.js'
import type { Errand, OpenLink } from './link-flow.js'
import { checkNewPassword, newPasswordField } from './new-password.js'
import { type Failure, Rejection } from './rejections.js'

const texts = defineMessages({
  'signUp.invitation': 'Sign up',
  'signUp.title': 'Sign up',
  'signUp.intro': 'We will mail you a link, where you choose a name and a password.',
  'signUp.sent': 'A mail is on its way. Its link works for {minutes} minutes.',
  'signUp.linkTitle': 'Create your account',
  'signUp.username': 'User name',
  'signUp.usernameHint': 'Your address, or a name of lower-case letters, digits and . _ -',
  'signUp.badName': 'A user name is your address, or up to {count} lower-case letters, digits and . _ -',
  'signUp.taken': 'That name is taken. Choose another.',
  'signUp.submit': 'Create account',
  'signUp.completed': 'Your account is ready. Log in to use it.',
  'signUp.mail.subject': 'Finish signing up',
  'signUp.mail.before': 'Somebody asked to sign up with this address. This link lets you choose a name and a password.',
  'signUp.mail.action': 'Create your account',
  'signUp.mail.after':
    'The link works once, for {minutes} minutes. If you did not ask, ignore this mail: no account is made.',
  'signUp.exists.subject': 'You already have an account',
  'signUp.exists.before': 'Somebody asked to sign up with this address, but it already has an account.',
  'signUp.exists.action': 'Log in',
  'signUp.exists.after': 'If you did not ask, ignore this mail: nothing has changed.',
})

/** A new account for whoever reads an address. Nothing of it is chosen before that is proved. */
export class SignUp implements Errand {
  readonly name = 'sign-up'
  readonly askPath = '/sign-up'
  readonly linkPath = '/sign-up/confirm'
  readonly #links: Links

  constructor(
    private readonly site: Exchange['site'],
    private readonly store: CredentialStore,
    private readonly realm: Realm,
    private readonly names: NewNames,
  ) {
    this.#links = new Links(store, site, this.linkPath)
  }

  get #texts() {
    return texts(this.site.services.manager)
  }

  get wording() {
    const t = this.#texts
    return {
      invitation: t('signUp.invitation'),
      title: t('signUp.title'),
      intro: t('signUp.intro'),
      sent: t('signUp.sent', { minutes: LINK_MINUTES }),
      linkTitle: t('signUp.linkTitle'),
      completed: t('signUp.completed'),
    }
  }

  async draft(typed: string): Promise<Draft> {
    const t = this.#texts
    const { site } = this
    const [holder] = await holdersOfAddress(site.services, typed)
    const exists = async () => ({
      subject: t('signUp.exists.subject'),
      before: t('signUp.exists.before'),
      action: { label: t('signUp.exists.action'), url: publicUrlOf(site, belowLogin(site, '')) },
      after: t('signUp.exists.after'),
    })
    const invitation = async () => ({
      subject: t('signUp.mail.subject'),
      before: t('signUp.mail.before'),
      action: { label: t('signUp.mail.action'), url: await this.#links.issue(newToken(), typed) },
      after: t('signUp.mail.after', { minutes: LINK_MINUTES }),
    })
    return {
      to: holder?.email ?? typed.toLowerCase(),
      write: holder || (await this.names.isStored(typed)) ? exists : invitation,
    }
  }

  async open(token: string): Promise<OpenLink | undefined> {
    const link = await this.#links.find(token)
    if (!link || (await this.#hasAccount(link))) return undefined
    const email = link.email.toLowerCase()
    return {
      email,
      controls: (exchange, failure) => this.#controls(exchange, email, failure),
      complete: (exchange, fields) => this.#complete(exchange, link, email, fields),
    }
  }

  #controls(exchange: Exchange, email: string, failure: Failure | undefined) {
    const t = this.#texts
    const name = field({
      name: 'username',
      label: t('signUp.username'),
      hint: t('signUp.usernameHint'),
      value: failure?.fields?.text('username') ?? (isWellFormedName(email, email) ? email : ''),
      autocomplete: 'username',
      autofocus: failure?.field !== 'newPassword',
      invalid: failure?.field === 'username',
    })
    return [name, newPasswordField(exchange, failure), button(t('signUp.submit'))]
  }

  async #complete(exchange: Exchange, link: Link, email: string, fields: Fields): Promise<boolean> {
    const { realm } = this
    const { services } = this.site
    const t = this.#texts
    const [principal, password] = [fields.text('username').trim(), fields.text('newPassword')]
    const taken = () => new Rejection(t('signUp.taken'), 'taken', 409)
    if (!isWellFormedName(principal, email))
      throw new Rejection(t('signUp.badName', { count: LONGEST_NAME }), 'username')
    if (await this.names.isTaken(principal)) throw taken()
    await checkNewPassword(exchange, password, principal)
    const create = async () => {
      const credentials = await hashNewPassword(realm.credentialsMatcher, { principal }, password)
      const made = await this.#holding([principal, email], async () => {
        // Either may have been taken while the hash was made.
        if ((await this.#hasAccount(link)) || (await this.names.isInUse(email)))
          throw new Rejection(t('signUp.exists.before'), 'token')
        if (await this.names.isTaken(principal)) throw taken()
        // First, so that a deleted user's session never sees the new user's data.
        await services.logins.revoker.revoke(principal, {})
        return (services.accounts.creations as Creations).create(realm, { principal, email, credentials })
      }).catch((error) => {
        if (error instanceof RefusedError) throw new Rejection(error.message, 'realm', 403)
        throw error instanceof AuthenticationError ? taken() : error
      })
      // The name may have been guessed at, and found missing, before it was anybody's.
      const unlocking = services.unlock({ realm: realm.name, principal })
      await Promise.all([services.forget(principal), unlocking]).catch((error) =>
        services.log.failure('after a sign-up', error),
      )
      exchange.subject.announce('signUp', { principal: made, realm: realm.name, email })
    }
    return link.spendOn(create)
  }

  /** No database keeps apart all the names that share a lock and revocations here, so they take turns. */
  async #holding<Result>(names: readonly string[], work: () => Promise<Result>): Promise<Result> {
    const { space, log } = this.site.services
    const locks: Lock[] = []
    try {
      for (const name of new Set(names.map(foldName).sort()))
        locks.push(await takeLock(this.store, ['new name', space.name, name], log))
      return await work()
    } finally {
      await Promise.all(locks.map((lock) => lock.release()))
    }
  }

  async #hasAccount({ email }: Link): Promise<boolean> {
    return (await holdersOfAddress(this.site.services, email)).length > 0 || this.names.isStored(email)
  }
}
