import { hash } from 'node:crypto'
import type { Exchange } from '../exchange.js'
import { locate, send } from '../respond.js'
import { isAbsolute } from '../urls.js'
import { alert, notice } from './controls.js'
import { attributes, html, trustedHtml } from './html.js'
import type { Page } from './page.js'
import { STYLE } from './style.js'

const RIGHT_TO_LEFT = /^(?:ar|ckb|dv|fa|he|ps|sd|ug|ur|yi)(?:-|$)/i
export const directionOf = (language: string) => RIGHT_TO_LEFT.test(language) && 'rtl'
const sourceOf = (text: string) => `'sha256-${hash('sha256', text, 'base64')}'`
const OWN_STYLE = sourceOf(STYLE)

/** It has no `form-action`, which browsers also apply to the redirect after a login. */
function policyFor(stylesheet: string | undefined, scripts: readonly string[]): string {
  const host = stylesheet && isAbsolute(stylesheet) ? ` ${/^[^/]*\/\/[^/?#]+/.exec(stylesheet)?.[0]}` : ''
  const theirs = `'self'${host.replace(' //', ' ')}`
  return [
    "default-src 'none'",
    ...(stylesheet
      ? [`style-src ${OWN_STYLE} ${theirs}`, `img-src ${theirs} data:`, `font-src ${theirs}`]
      : [`style-src ${OWN_STYLE}`]),
    ...(scripts.length > 0 ? [`script-src ${scripts.map(sourceOf).join(' ')}`, "connect-src 'self'"] : []),
    "base-uri 'none'",
    "frame-ancestors 'self'",
  ].join('; ')
}

/** Every built-in page goes out through here. */
export function sendPage(exchange: Exchange, page: Page): 'answered' {
  const { title: site, language, stylesheet } = exchange.site.services.manager.pages
  const scripts = [page.script ?? []].flat()
  exchange.res.setHeader('Content-Security-Policy', policyFor(stylesheet, scripts))
  // Under Helmet's no-referrer, a form would be posted with `Origin: null`, which over plain HTTP looks cross-site.
  exchange.res.setHeader('Referrer-Policy', 'same-origin')
  const head = [
    page.refresh && html`<meta http-equiv="refresh" content="0; url=${locate(exchange, page.refresh)}">\n`,
    html`<title>${page.title}${site && ` · ${site}`}</title>\n<style>${trustedHtml(STYLE)}</style>\n`,
    stylesheet && html`<link rel="stylesheet" href="${locate(exchange, stylesheet)}">\n`,
  ]
  const main = [
    site && html`<p class="site">${site}</p>\n`,
    html`<h1>${page.title}</h1>\n`,
    page.alert && alert(page.alert),
    page.notice && notice(page.notice),
    page.body,
  ]
  // Without turbo-visit-control, Turbo would merge our style into the application's page, under that page's policy.
  const markup = html`<!doctype html>
<html${attributes({ lang: language, dir: directionOf(language) })}>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<meta name="turbo-visit-control" content="reload">
${head}</head>
<body>
<main${attributes({ class: page.wide && 'wide' })}>
${main}</main>
${scripts.map((script) => html`<script>${trustedHtml(script)}</script>\n`)}</body>
</html>
`
  return send(exchange, page.status ?? 200, 'text/html', markup.markupAt(exchange.publicMount))
}
