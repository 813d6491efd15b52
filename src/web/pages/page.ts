import type { Content } from './html.js'

/** A page in the site's look. */
export interface Page {
  readonly title: string
  readonly body: Content
  /** 200 by default. */
  readonly status?: number | undefined
  /** What went wrong. */
  readonly alert?: Content
  /** What went well. */
  readonly notice?: Content
  /** Source text, with nothing of the request in it. */
  readonly script?: string | readonly string[] | undefined
  readonly wide?: boolean
  /** Where the browser goes on to at once. Unlike a redirect, no `form-action` of an earlier page can stop it. */
  readonly refresh?: string
}

/** What a plug-in adds to the built-in login page. */
export interface LoginPart {
  /** Above the form. */
  readonly notice?: Content
  /** Other ways in, as buttons. */
  readonly choices?: Content
  readonly links?: Content
  readonly script?: string
  /** One more token for the name field's `autocomplete`. */
  readonly autocomplete?: 'webauthn'
}
