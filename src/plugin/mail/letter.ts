import type { PageSettings } from '../../subject/page-settings.js'
import { attributes, html, trustedHtml } from '../../web/pages/html.js'
import { directionOf } from '../../web/pages/layout.js'

/** A mail's content, as plain text. */
export interface Letter {
  readonly to: string
  readonly subject: string
  readonly before: string
  readonly action: { readonly label: string; readonly url: string }
  readonly after: string
}

/** The pages' look, in what mail programs understand: no variables and no grid. */
const STYLE = `
body { margin: 0; padding: 16px; background: #f3f4f6; color: #1b1f27; font: 16px/1.5 system-ui, sans-serif }
.mail { max-width: 448px; margin: 16px auto; padding: 32px; border-radius: 12px; background: #fff }
h1 { margin: 0 0 20px; font-size: 24px; line-height: 1.25 }
p { margin: 0 0 16px }
.site { margin-bottom: 4px; color: #535b69; font-weight: 600 }
.hint { color: #535b69; font-size: 14px }
.url { margin: 0; word-break: break-all }
.button { display: block; padding: 10px 12px; border-radius: 6px; background: #1f57c9; color: #fff; font-weight: 600;
  text-align: center; text-decoration: none }
`

/** `stylesheet` is absolute. */
export function compose(
  { to, subject, before, action, after }: Letter,
  { title, language, stylesheet }: Pick<PageSettings, 'title' | 'language' | 'stylesheet'>,
) {
  const markup = html`<!doctype html>
<html${attributes({ lang: language, dir: directionOf(language) })}>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${subject}</title>
<style>${trustedHtml(STYLE)}</style>
${stylesheet && html`<link rel="stylesheet" href="${stylesheet}">\n`}</head>
<body>
<div class="mail">
${title && html`<p class="site">${title}</p>\n`}<h1>${subject}</h1>
<p>${before}</p>
<p><a class="button" href="${action.url}">${action.label}</a></p>
<p class="hint">${after}</p>
<p class="hint url" dir="ltr">${action.url}</p>
</div>
</body>
</html>
`
  return {
    to,
    // Not every mailer would keep a line break from starting a header.
    subject: oneLine(title && !subject.includes(title) ? `${subject} · ${title}` : subject),
    text: `${[before, action.url, after, title].filter(Boolean).join('\n\n')}\n`,
    html: markup.markupAt(''),
  }
}

const oneLine = (text: string) => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ')
