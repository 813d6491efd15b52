import type { Content, Draft, Link, Links, PluginRequest } from '../../plugin/index.js'
import type { Failure } from './rejections.js'

/** Something that a visitor does by a mailed link: a reset, or a sign-up. */
export interface LinkFlow {
  readonly name: 'reset' | 'sign-up'
  /** Below the login URL: where the address is typed, and where the link leads. */
  readonly askPath: string
  readonly linkPath: string
  readonly links: Links
  readonly wording: Readonly<Record<'invitation' | 'title' | 'intro' | 'sent' | 'linkTitle' | 'completed', string>>
  /** The mail for an address, if there is to be one. The visitor has had their answer by then. */
  draft(typed: string): Promise<Draft | undefined>
  /** Nothing if the link no longer works. It changes nothing. */
  open(link: Link): Promise<OpenLink | undefined>
}

export interface OpenLink {
  /** Where it was sent. */
  readonly email: string
  controls(request: PluginRequest, failure: Failure | undefined): Content
  /** Says whether the link still worked. It throws for what the user can put right, and the link is then not spent. */
  complete(request: PluginRequest): Promise<boolean>
}

export const minutesOf = ({ lifetimeMillis }: Links) => lifetimeMillis / 60_000
