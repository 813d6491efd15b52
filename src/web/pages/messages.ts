import type { PageSettings } from '../../subject/page-settings.js'
import { didYouMean, quote } from '../../support/text.js'

/** Gives plain text. */
export type Translate<Key extends string> = (key: Key, values?: Readonly<Record<string, string | number>>) => string

/** A feature's texts. Call it with a request or a site. */
export interface Messages<Key extends string = string> {
  (source: { readonly pages: PageSettings }): Translate<Key>
  readonly defaults: Readonly<Record<Key, string>>
}

const PLACEHOLDER = /\{(\w+)\}/g

/**
 * Declares texts that `securityManager.pages.messages` can replace.
 *
 * @example const texts = defineMessages({ 'card.hello': 'Hello {name}' })
 */
export function defineMessages<Key extends string>(defaults: Readonly<Record<Key, string>>): Messages<Key> {
  const translator = ({ pages }: { readonly pages: PageSettings }): Translate<Key> => {
    const { messages, title = '' } = pages
    return (key, values) => {
      const known: Readonly<Record<string, string | number>> = { site: title, ...values }
      if (!Object.hasOwn(defaults, key)) throw new TypeError(`there is no message ${quote(key)}`)
      return (messages[key] ?? defaults[key]).replace(PLACEHOLDER, (written, name: string) =>
        Object.hasOwn(known, name) ? String(known[name]) : written,
      )
    }
  }
  return Object.assign(translator, { defaults })
}

const placeholdersIn = (text: string) => text.match(PLACEHOLDER) ?? []

/** @internal Why `text` cannot replace the message `key`, if it cannot. */
export function faultOfMessage(key: string, text: unknown, defaults: ReadonlyMap<string, string>): string | undefined {
  const original = defaults.get(key)
  if (original === undefined)
    return `no page has a message ${quote(key)}.${didYouMean(key, defaults.keys()) || ' docs/pages.md lists the keys.'}`
  if (typeof text !== 'string') return `the message ${quote(key)} must be text.`
  const offered = [...new Set([...placeholdersIn(original), '{site}'])]
  const unknown = placeholdersIn(text).find((placeholder) => !offered.includes(placeholder))
  return unknown && `the message ${quote(key)} has no ${unknown}. It has ${offered.join(', ')}.`
}
