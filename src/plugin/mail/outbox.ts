import { finished } from 'node:stream'
import { domainToASCII } from 'node:url'
import { isAddress } from '../../accounts/addresses.js'
import type { CredentialStore } from '../../accounts/store/credential-store.js'
import { UnavailableError } from '../../errors.js'
import { withinTime } from '../../support/awaitable.js'
import { networkOf } from '../../support/network-of.js'
import { messageOf } from '../../support/text.js'
import type { Mailer } from '../../web/filters/form.js'
import type { Site } from '../../web/site.js'
import { publicUrlOf } from '../../web/urls.js'
import type { PluginRequest } from '../request.js'
import { compose, type Letter } from './letter.js'
import { Links } from './links.js'
import { MailLimit } from './mail-limit.js'

const SEND_MILLIS = 60_000
const MOST_WAITING = 1000

interface MailSettings {
  readonly mailer: Mailer
  readonly mailFrom: string
  readonly maxMailsPerRecipient: number
  readonly maxMailsPerClient: number
}

/** A mail that is due. It is written, and its link made, only if the recipient has not had too many. */
export interface Draft {
  readonly to: string
  write(): Promise<Omit<Letter, 'to'>>
}

/** Sends mail once the request has been answered, so that neither the answer nor its time tells who has an account. */
export class Outbox {
  readonly #byRecipient: MailLimit
  readonly #byClient: MailLimit
  readonly #site: Site
  readonly #store: CredentialStore
  readonly #settings: MailSettings
  #waiting = 0

  /** @internal */
  constructor(site: Site, store: CredentialStore, settings: MailSettings) {
    this.#site = site
    this.#store = store
    this.#settings = settings
    const url = site.services.manager.publicUrl
    this.#byRecipient = new MailLimit(store, `to ${url}`, settings.maxMailsPerRecipient)
    this.#byClient = new MailLimit(store, `by ${url}`, settings.maxMailsPerClient)
  }

  /** For the page at `path`, below the login URL. */
  linksTo(path: string): Links {
    return new Links(this.#store, this.#site, path)
  }

  /** `prepare` gives the mail, if there is to be one. Each `purpose` has a count of its own for each recipient. */
  afterAnswer(request: PluginRequest, purpose: string, prepare: () => Promise<Draft | undefined>): void {
    const { exchange } = request
    const { res, carrier } = exchange
    exchange.observe({
      kind: 'address-used',
      by: 'authc.maxMailsPerClient',
      ifShared: "one client's requests stop everybody's mail",
    })
    const client = networkOf(carrier.client?.host ?? '')
    const stopListening = finished(res, () => {
      stopListening()
      setImmediate(() => {
        this.#waiting++
        this.#deliver(client, purpose, prepare)
          .catch((error) => this.#site.services.log.failure(`a ${purpose} mail was not sent`, error))
          .finally(() => this.#waiting--)
      })
    })
  }

  /** For one who has shown that they read this address. It never rejects. */
  async forgive(purpose: string, to: string): Promise<void> {
    await this.#byRecipient
      .clear(recipient(purpose, to))
      .catch((error) => this.#site.services.log.failure('a count of mails could not be cleared', error))
  }

  async #deliver(client: string, purpose: string, prepare: () => Promise<Draft | undefined>): Promise<void> {
    if (this.#waiting > MOST_WAITING) throw new UnavailableError(`${MOST_WAITING} others are waiting`)
    // Unknown addresses count too, or what is left of the limit would tell them from known ones.
    if (!(await this.#byClient.take(client))) {
      const fix = 'Behind a proxy, set "trust proxy", or all clients count as one'
      throw new Error(`its client has reached authc.maxMailsPerClient. ${fix}`)
    }
    const draft = await prepare()
    if (!draft) return
    if (!isAddress(draft.to)) throw new Error('its recipient is not one plain address')
    const counted = recipient(purpose, draft.to)
    if (!(await this.#byRecipient.take(counted))) throw new Error('its address has reached authc.maxMailsPerRecipient')
    try {
      await this.#send({ ...(await draft.write()), to: draft.to })
    } catch (error) {
      await this.#byRecipient.giveBack(counted).catch(() => {})
      throw error
    }
  }

  async #send(letter: Letter): Promise<void> {
    const { mailer, mailFrom: from } = this.#settings
    const { title, language, stylesheet } = this.#site.services.manager.pages
    const mail = compose(letter, { title, language, stylesheet: stylesheet && publicUrlOf(this.#site, stylesheet) })
    try {
      await withinTime(mailer.sendMail({ from, ...mail }), SEND_MILLIS, 'it')
    } catch (error) {
      // Without its cause: a mailer may quote the mail, and so the link.
      throw new UnavailableError(`the mailer failed: ${messageOf(error).replace(/(token=)[\w-]+/g, '$1...')}`)
    }
  }
}

/** One count for the spellings that reach one mailbox, and no more: a look-alike must not use up a user's mails. */
function recipient(purpose: string, to: string): string {
  const [local, domain = ''] = to.toLowerCase().split('@')
  return `${purpose} ${local}@${domainToASCII(domain) || domain}`
}
