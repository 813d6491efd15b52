import { attributes, type Content, type Html, html, pageUrl } from './html.js'

/** Of a page's own alert, which describes its invalid fields. */
const ALERT_ID = 'failure'

export interface Field {
  readonly name: string
  readonly label: string
  /** The name, unless a page has that twice. */
  readonly id?: string
  readonly type?: 'text' | 'password' | 'email'
  readonly value?: string | undefined
  readonly autocomplete?: string
  readonly inputmode?: 'numeric'
  readonly minlength?: number
  readonly hint?: string
  readonly autofocus?: boolean
  readonly optional?: boolean
  /** The page's alert is about it. */
  readonly invalid?: boolean
}

export function field({ label, hint, optional, invalid, type = 'text', ...rest }: Field): Html {
  const id = rest.id ?? rest.name
  const descriptions = [invalid && ALERT_ID, hint && `${id}-hint`].filter(Boolean).join(' ')
  const input = attributes({
    ...rest,
    id,
    type,
    autocapitalize: 'none',
    spellcheck: 'false',
    required: !optional,
    'aria-invalid': invalid && 'true',
    'aria-describedby': descriptions || undefined,
  })
  return html`<label for="${id}">${label}</label>
${hint && html`<p class="hint" id="${id}-hint">${hint}</p>\n`}<input class="field"${input}>\n`
}

export function checkbox(name: string, label: string, checked = false): Html {
  return html`<label class="check"><input type="checkbox"${attributes({ name, value: 'true', checked })}> ${label}</label>\n`
}

export function hidden(name: string, value: string): Html {
  return html`<input type="hidden" name="${name}" value="${value}">\n`
}

export interface Button {
  readonly kind?: 'secondary' | 'danger'
  readonly type?: 'submit' | 'button'
  readonly id?: string
  readonly hidden?: boolean
  readonly name?: string
  readonly value?: string
  /** For a screen reader, where several buttons have one text. */
  readonly label?: string
}

export function button(text: string, { kind, label, type = 'submit', ...rest }: Button = {}): Html {
  return html`<button${attributes({ type, class: kind, 'aria-label': label, ...rest })}>${text}</button>\n`
}

/** Without a `url`, it is posted to the page's own. */
export function form(url: string | undefined, ...children: Content[]): Html {
  const action = url === undefined ? undefined : pageUrl(url)
  return html`<form method="post"${attributes({ action })}>\n${children}</form>\n`
}

export function link(url: string, text: string): Html {
  return html`<a href="${pageUrl(url)}">${text}</a>\n`
}

export function linkButton(url: string, text: string): Html {
  return html`<a class="button secondary" href="${pageUrl(url)}">${text}</a>\n`
}

export function alert(text: Content, options: { id?: string; hidden?: boolean } = { id: ALERT_ID }): Html {
  return html`<p class="alert" role="alert"${attributes(options)}>${text}</p>\n`
}

export function notice(text: Content): Html {
  return html`<p class="notice" role="status">${text}</p>\n`
}

export function section(title: string, ...children: Content[]): Html {
  return html`<section>\n<h2>${title}</h2>\n${children}</section>\n`
}

export interface Item {
  readonly title: Content
  readonly detail?: Content
  readonly action?: Content
}

export function list(items: readonly Item[]): Html {
  const row = ({ title, detail, action }: Item) =>
    html`<li><div><strong>${title}</strong>${detail && html`<div class="hint">${detail}</div>`}</div>${action}</li>\n`
  return html`<ul class="items">\n${items.map(row)}</ul>\n`
}

export function codes(texts: readonly string[]): Html {
  return html`<ul class="codes">\n${texts.map((text) => html`<li><code>${text}</code></li>\n`)}</ul>\n`
}
