import { ConfigurationError } from '../errors.js'
import { isRecord } from '../support/json.js'
import { didYouMean, quote } from '../support/text.js'
import type { Filter } from '../web/http.js'
import type { Parts } from './parts.js'
import type { PluginClass } from './plugin-class.js'
import type { Setup } from './setup.js'

/** One feature. The application gives it as `shiro({ plugins: [...] })`. */
export interface Plugin {
  /** Lower-case letters, digits and hyphens. What it stores is kept under this name. */
  readonly name: string
  readonly classes?: readonly PluginClass[]
  /** By their names in a chain. Each exists before `[main]` runs, and gives way to an object of the application's. */
  readonly filters?: Readonly<Record<string, new () => Filter>>
  /** From `defineMessages`, so that the file may replace them. */
  readonly messages?: readonly { readonly defaults: Readonly<Record<string, string>> }[]
  /** The ways in that it gives to `request.logIn`. Events show them, and `via[...]` takes them. */
  readonly ways?: readonly string[]
  /**
   * Runs at each load and reload, and for `shiro check`, so it connects to nothing. It gives nothing if the file does not
   * ask for the feature, and throws a ConfigurationError for a set-up that cannot work.
   */
  setup?(setup: Setup): Parts | readonly Parts[] | undefined
}

const MEMBERS = ['name', 'classes', 'filters', 'messages', 'ways', 'setup']
const VALUE_TYPES: readonly unknown[] = ['text', 'boolean', 'integer', 'number', 'bytes', 'list', 'set', 'map']
/** The members of each type that is an object. It is known by the first. */
const TYPE_FORMS = [['oneOf'], ['atLeast', 'atMost'], ['methods', 'kind', 'type', 'nullable'], ['listOf']] as const
const NAME = /^[a-z][a-z\d-]{0,39}$/
const A_NAME = 'up to 40 lower-case letters, digits and hyphens'

/** @internal A misspelt member, such as `proof`, must not be passed over. */
export function checkMembers(given: unknown, known: readonly string[], what: string): void {
  if (!isRecord(given) || 'then' in given)
    throw new ConfigurationError(`${what} must be a plain object, and no promise.`)
  const unknown = Object.keys(given).find((name) => !known.includes(name))
  if (unknown !== undefined)
    throw new ConfigurationError(`${what} has no ${quote(unknown)}.${didYouMean(unknown, known)}`)
}

/** @internal */
export function need(holds: unknown, message: string): void {
  if (!holds) throw new ConfigurationError(message)
}

/** @internal */
export const isName = (text: unknown) => typeof text === 'string' && NAME.test(text)

const isListOf = <Item>(list: readonly Item[] | undefined, fits: (item: Item) => unknown) =>
  list === undefined || (Array.isArray(list) && list.every(fits))

function checkClass(entry: PluginClass, what: string): void {
  checkMembers(entry, ['names', 'type', 'properties', 'review'], what)
  const { properties = {}, review } = entry
  need(review === undefined || typeof review === 'function', `"review" of ${what} must be a function.`)
  need(isRecord(properties), `"properties" of ${what} is like { secret: 'text' }.`)
  for (const [name, type] of Object.entries(properties)) {
    const its = `the type of ${quote(name)} in ${what}`
    const form = isRecord(type) && TYPE_FORMS.find((members) => members[0] in type)
    if (form) checkMembers(type, form, its)
    else need(VALUE_TYPES.includes(type), `${its} is one of ${VALUE_TYPES.join(', ')}, or like { atLeast: 1 }.`)
  }
}

/**
 * Checks a plug-in, and gives it back.
 *
 * @example
 * const hello = definePlugin({
 *   name: 'hello',
 *   setup: () => ({ endpoints: [{ method: 'GET', path: '/hello', does: 'greets', handle: () => ({ json: 'Hello' }) }] }),
 * })
 */
export function definePlugin(plugin: Plugin): Plugin {
  checkMembers(plugin, MEMBERS, 'a plug-in')
  const { name, classes, filters = {}, messages, ways, setup } = plugin
  need(isName(name), `a plug-in's name is ${A_NAME}.`)
  const its = (member: string) => `${quote(member)} of the plug-in ${quote(name)}`
  const isClass = (one: PluginClass) => Array.isArray(one?.names) && typeof one.type === 'function'
  need(isListOf(classes, isClass), `${its('classes')} is a list, like [{ names: ['CardRealm'], type: CardRealm }].`)
  for (const entry of classes ?? [])
    checkClass(entry, `the class ${quote(entry.names[0] ?? entry.type.name)} of the plug-in ${quote(name)}`)
  const hasMiddleware = (type: unknown) => typeof type === 'function' && type.prototype
  need(
    isRecord(filters) && Object.values(filters).every(hasMiddleware),
    `${its('filters')} is like { card: CardFilter }.`,
  )
  need(
    isListOf(messages, (one) => isRecord(one?.defaults)),
    `${its('messages')} is a list of what defineMessages() gives.`,
  )
  need(isListOf(ways, isName), `${its('ways')} is a list of names, each ${A_NAME}.`)
  need(setup === undefined || typeof setup === 'function', `${its('setup')} must be a function.`)
  return plugin
}
