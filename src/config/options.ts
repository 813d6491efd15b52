import { ConfigurationError } from '../errors.js'
import { SECTION_NAMES } from '../ini/parse-ini.js'
import type { Plugin } from '../plugin/define-plugin.js'
import type { Subject } from '../subject/subject.js'
import { isRecord } from '../support/json.js'
import type { Logger } from '../support/log.js'
import { didYouMean, quote } from '../support/text.js'
import { isCookieName } from '../web/cookies.js'
import type { SessionOptions } from '../web/sessions/options.js'
import { checkPlugins } from './plugins.js'

type Section = Readonly<Record<string, string>>
/** `ini.parse` turns `true`, `false` and `null` into values. */
type ObjectSection = Readonly<Record<string, string | boolean | null>>

export interface ShiroOptions {
  /** `./shiro.ini` if no source is given. Shiro's `classpath:` and `file:` prefixes are dropped. */
  file?: string | URL
  /** The file's text or bytes. */
  ini?: string | Uint8Array
  main?: ObjectSection
  filters?: ObjectSection
  users?: Section
  roles?: Section
  urls?: Section
  /** The application's classes, by the names that `[main]` uses. */
  classes?: Readonly<Record<string, new () => object>>
  /** Ready-made things: `$name` in `[main]`, `name` in a chain. */
  objects?: Readonly<Record<string, unknown>>
  /** From `definePlugin` of `express-shiro/plugin`. */
  plugins?: readonly Plugin[]
  session?: SessionOptions
  /** Where `${NAME}` is looked up. `process.env` by default. */
  env?: Readonly<Record<string, string | undefined>>
  logger?: Logger
  /** Hand refusals to the application's error handler. */
  failWithError?: boolean
  /** Gives the user's row, or a promise of it, which becomes `req.user`. No row ends the login. */
  loadUser?(subject: Subject): unknown
}

export type ShiroConfig = string | URL | ShiroOptions

const OPTIONS = [
  'file',
  'ini',
  ...SECTION_NAMES,
  'classes',
  'objects',
  'plugins',
  'session',
  'env',
  'logger',
  'failWithError',
  'loadUser',
]
const SESSION_OPTIONS = [
  'store',
  'secret',
  'name',
  'cookie',
  'genid',
  'proxy',
  'rolling',
  'unset',
  'resave',
  'saveUninitialized',
]

const hasMethods = (value: unknown, ...names: string[]) =>
  names.every((name) => typeof (value as Record<string, unknown> | undefined)?.[name] === 'function')

function need(holds: boolean, message: string): void {
  if (!holds) throw new ConfigurationError(message)
}

/** @internal */
export function readOptions(config: ShiroConfig | undefined): ShiroOptions {
  if (config === undefined) return {}
  if (typeof config === 'string' || config instanceof URL) return { file: config }
  need(!hasMethods(config, 'pipe'), 'shiro must be called to make the middleware: app.use(shiro()).')
  need(
    isRecord(config) && !(config instanceof Uint8Array),
    'the configuration is a path, a file URL or an object of options.',
  )
  checkNames(config, OPTIONS, 'an option')
  const { file, ini, logger, failWithError, loadUser, session } = config
  need(file === undefined || ini === undefined, 'give either "file" or "ini", not both.')
  need(file === undefined || typeof file === 'string' || file instanceof URL, '"file" is a path or a file URL.')
  need(ini === undefined || typeof ini === 'string' || ini instanceof Uint8Array, '"ini" is text or bytes.')
  need(logger === undefined || hasMethods(logger, 'warn', 'error'), '"logger" needs warn() and error().')
  need(loadUser === undefined || typeof loadUser === 'function', '"loadUser" must be a function.')
  need(!loadUser || loadUser.length < 2, '"loadUser" gets the Subject, and no callback. Return the row, or a promise.')
  need(failWithError === undefined || typeof failWithError === 'boolean', '"failWithError" is true or false.')
  for (const name of [...SECTION_NAMES, 'classes', 'objects', 'session', 'env'] as const) {
    const value = config[name]
    need(value === undefined || (isRecord(value) && !(value instanceof Map)), `"${name}" must be a plain object.`)
  }
  if (session) checkSession(session)
  if (config.plugins !== undefined) checkPlugins(config.plugins)
  return config
}

function checkNames(given: object, known: readonly string[], what: string): void {
  for (const name of Object.keys(given))
    need(known.includes(name), `${quote(name)} is not ${what}.${didYouMean(name, known)}`)
}

function checkSession(session: SessionOptions): void {
  checkNames(session, SESSION_OPTIONS, 'a session option')
  const { store, secret, cookie, name, genid, unset, resave, saveUninitialized } = session
  need(
    store === undefined || hasMethods(store, 'get', 'set', 'destroy'),
    'session.store needs get(), set() and destroy().',
  )
  const secrets: unknown[] = [secret].flat()
  const sound = secrets.length > 0 && secrets.every((text) => typeof text === 'string' && text !== '')
  need(secret === undefined || sound, 'session.secret is text that is not empty, or a list of such.')
  need(name === undefined || isCookieName(name), 'session.name is not a valid cookie name.')
  need(cookie === undefined || isRecord(cookie), 'session.cookie must be a plain object.')
  need(genid === undefined || typeof genid === 'function', 'session.genid must be a function.')
  need(unset === undefined || unset === 'keep' || unset === 'destroy', 'session.unset is "keep" or "destroy".')
  need(
    !resave && !saveUninitialized,
    'session.resave and saveUninitialized are always false here. Remove them, or mount your own express-session before shiro().',
  )
}
