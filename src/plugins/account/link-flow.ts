import type { Draft } from '../../plugin/mail/outbox.js'
import type { Content, Exchange, Fields } from '../../web/pages/index.js'
import type { Failure } from './rejections.js'

/** Something that a visitor does by a mailed link: a reset, or a sign-up. */
export interface Errand {
  readonly name: 'reset' | 'sign-up'
  /** Below the login URL: where the address is typed, and where the link leads. */
  readonly askPath: string
  readonly linkPath: string
  readonly wording: Readonly<Record<'invitation' | 'title' | 'intro' | 'sent' | 'linkTitle' | 'completed', string>>
  /** The mail for an address, if there is to be one. The visitor has had their answer by then. */
  draft(typed: string): Promise<Draft | undefined>
  /** Nothing for a link that does not work. It changes nothing. */
  open(token: string): Promise<OpenLink | undefined>
}

export interface OpenLink {
  /** Where it was sent. */
  readonly email: string
  controls(exchange: Exchange, failure: Failure | undefined): Content
  /** Says whether the link still worked. It throws for what the user can put right, and the link is then not spent. */
  complete(exchange: Exchange, fields: Fields): Promise<boolean>
}
