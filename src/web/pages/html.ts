import { below } from '../urls.js'

/** Markup that is safe to send. */
export class Html {
  readonly #render: (mount: string) => string

  /** @internal */
  constructor(render: (mount: string) => string) {
    this.#render = render
  }

  /** @internal Its URLs get the mount only now, so that markup can be made without a request. */
  markupAt(mount: string): string {
    return this.#render(mount)
  }
}

/** Text is escaped. `false` and `undefined` leave nothing. */
export type Content = Html | string | number | false | undefined | readonly Content[]

function markupOf(content: Content, mount: string): string {
  if (content instanceof Html) return content.markupAt(mount)
  if (Array.isArray(content)) return content.map((part) => markupOf(part, mount)).join('')
  if (content === false || content === undefined) return ''
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

/** A value is safe between tags, and within a quoted attribute. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  if (!Array.isArray(parts?.raw)) throw new TypeError('html is a tag, and takes no parentheses: html`<p>${text}</p>`')
  return new Html((mount) => parts.map((part, at) => part + markupOf(values[at], mount)).join(''))
}

/** For markup that no user has had a part in, such as a QR code's SVG. */
export function trustedHtml(markup: string): Html {
  return new Html(() => markup)
}

/** For an attribute: a URL that is relative to the mount, unless it names a host. */
export function pageUrl(url: string): Html {
  return new Html((mount) => markupOf(below(mount, url), mount))
}

/** Each with its leading space. `true` gives the bare name; `false` and `undefined` nothing. */
export function attributes(values: Readonly<Record<string, string | number | boolean | Html | undefined>>): Html {
  const present = Object.entries(values).filter(([, value]) => value !== undefined && value !== false)
  return html`${present.map(([name, value]) => (value === true ? html` ${name}` : html` ${name}="${value}"`))}`
}
