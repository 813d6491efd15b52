import { isRecord } from '../support/json.js'
import { didYouMean, quote } from '../support/text.js'
import { Html } from '../web/pages/html.js'
import type { LoginPart, Page } from '../web/pages/page.js'
import type { PagePart } from './parts.js'

const PAGE = ['title', 'body', 'status', 'alert', 'notice', 'script', 'wide', 'refresh']
const LOGIN_PART = ['notice', 'choices', 'links', 'script', 'autocomplete']

/** Throws a TypeError for what a plug-in gives during a request, where a slip would make a blank page. */
export function checkShape(given: unknown, known: readonly string[], what: string, example: string): void {
  refusePromise(given, what)
  if (!isRecord(given) || given instanceof Html) throw new TypeError(`${what} must be an object, like ${example}`)
  const unknown = Object.keys(given).find((name) => !known.includes(name))
  if (unknown === undefined) return
  const hint = didYouMean(unknown, known) || ` It takes ${known.join(', ')}.`
  throw new TypeError(`${what} has no ${quote(unknown)}.${hint}`)
}

export function refusePromise(given: unknown, what: string): void {
  if (!(given instanceof Promise)) return
  // Nobody else awaits it, so its rejection would end the process.
  given.catch(() => {})
  throw new TypeError(`${what} must not be a promise`)
}

export function checkPage(page: Page, what: string): void {
  checkShape(page, PAGE, what, '{ title, body }')
  if (typeof page.title !== 'string' || !('body' in page))
    throw new TypeError(`${what} needs a "title", which is text, and a "body"`)
  for (const name of ['body', 'alert', 'notice'] as const) checkContent(page[name], `${quote(name)} of ${what}`)
}

/** `more` are its members beside those of every part. */
export function checkPagePart(part: PagePart, what: string, ...more: string[]): void {
  checkShape(part, ['body', 'script', ...more], what, '{ body }')
  if (!('body' in part)) throw new TypeError(`${what} needs a "body"`)
  checkContent(part.body, `"body" of ${what}`)
}

export function checkLoginPart(part: LoginPart, what: string): void {
  checkShape(part, LOGIN_PART, what, '{ choices }')
  for (const name of ['notice', 'choices', 'links'] as const) checkContent(part[name], `${quote(name)} of ${what}`)
}

function checkContent(content: unknown, what: string): void {
  refusePromise(content, what)
  if (Array.isArray(content)) for (const one of content) checkContent(one, what)
  else if (Object(content) === content && !(content instanceof Html))
    throw new TypeError(`${what} must be text, what html gives, or a list of those`)
}
