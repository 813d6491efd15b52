import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { kindOfBody } from '../pages/body.js'
import { Fields } from '../pages/fields.js'
import { isOurs, type Layer, layersOf, matchOf } from '../router-layers.js'
import { pathOf } from '../urls.js'

const MOST_NAMES = 10
/** A name that a client made of something else, such as JSON sent as a form, may hold the password. */
const FIELD_NAME = /^[\w.[\]-]{1,40}$/
const LOGIN_LIKE = /(?:log|sign)[-_]?[io]n|\/sessions?\/?$|j_security_check|\/auth(?:enticate)?\/?$/i
const LIMITER = /limit|throttl|slow|brute|captcha/i

function ifUnserved({ res, site }: Exchange, code: string, message: string): void {
  res.once('finish', () => [404, 405].includes(res.statusCode) && site.services.log.warnOnce(code, message))
}

/** The application is about to be asked for its login page. */
export function warnOfMissingLoginPage(exchange: Exchange): void {
  const fix = 'Set authc.loginPage = true for the built-in form, or serve your own there'
  ifUnserved(exchange, 'no-login-page', `nothing serves the login page ${quote(exchange.shownPath)}. ${fix}.`)
}

/** The application is about to be handed a failed login. */
export function warnOfMissingFailurePage(exchange: Exchange): void {
  const fix = `Set authc.failureUrl = ${exchange.site.loginPath} to lead back to the form, or handle that POST`
  ifUnserved(
    exchange,
    'no-failure-page',
    `a login failed, and nothing serves POST ${quote(exchange.shownPath)}. ${fix}.`,
  )
}

export function warnOfFields({ req, site }: Exchange, fields: Fields, expected: readonly string[]): void {
  if (expected.every((name) => typeof fields.value(name) === 'string')) return
  const names = namesIn(fields.all).slice(0, MOST_NAMES)
  const shown = names.map((name) => (FIELD_NAME.test(name) ? quote(name) : 'an unreadable name')).join(', ')
  const [type = ''] = req.headers['content-type']?.split(';', 1) ?? []
  if (names.length === 0 && (type === '' || kindOfBody(req))) return
  const sent = names.length > 0 ? `has the fields ${shown}` : `is ${quote(type)}, not a form or JSON`
  const fix = 'Change the form, or set authc.usernameParam and authc.passwordParam'
  site.services.log.warnOnce(
    'login-fields',
    `a login ${sent}, but ${expected.map(quote).join(' and ')} are expected, as text. ${fix}.`,
  )
}

function namesIn(fields: object): string[] {
  return Object.entries(fields).flatMap(([name, value]) =>
    typeof value === 'object' && value !== null ? Object.keys(value).map((inner) => `${name}[${inner}]`) : name,
  )
}

/** A POST is about to be refused for want of a login, and may itself be one. */
export function warnOfStrayLogin(exchange: Exchange): void {
  const { req, headers, site, target } = exchange
  if (!kindOfBody(req)) return
  const { passwordParam = 'password' } = site.parts.pages.authc as { passwordParam?: string }
  const hasPassword = new Fields(req.body).text(passwordParam) !== '' && headers.referer === undefined
  if (!isNearLogin(exchange) && !hasPassword && !LOGIN_LIKE.test(target.path)) return
  site.services.log.warnOnce('login-posted-elsewhere', postedElsewhere(exchange, 'refused'))
}

/** The rules have handed a POST to the application, which may have lost its route for the login. */
export function warnOfUntakenLogin(exchange: Exchange): void {
  const { req, site, target } = exchange
  if (req.loginFailure) return
  const isAtLogin = target.path === site.loginPath
  if (!(isAtLogin || isNearLogin(exchange)) || !kindOfBody(req) || !site.takesPasswords) return
  const fix = 'Give it a rule that runs authc, or handle that POST'
  const untaken = `a form was posted to the login URL ${quote(target.path)}, and nothing took it. ${fix}.`
  ifUnserved(exchange, 'login-posted-elsewhere', isAtLogin ? untaken : postedElsewhere(exchange, 'not served'))
}

function isNearLogin({ headers: { referer }, publicMount, site: { loginPath }, target }: Exchange): boolean {
  const isBelow = loginPath !== '/' && target.path.startsWith(`${loginPath}/`)
  return isBelow || (referer?.includes(loginPath) === true && pathOf(referer) === publicMount + loginPath)
}

function postedElsewhere({ site, target }: Exchange, outcome: string): string {
  const fix = 'If it is the login form, set authc.loginProcessingUrl to that path, and have its rule run authc'
  return `a form was posted to ${quote(target.path)} and ${outcome}: logins are taken only at ${quote(site.loginPath)}. ${fix}.`
}

/** A request is about to be refused, with its token under a scheme that tutorials use in place of Bearer. */
export function warnOfScheme({ site }: Exchange, scheme: string, taken: string): void {
  if (!/^(?:token|jwt)$/i.test(scheme)) return
  const fix = `To take it, set authcBearer.authzScheme = ${taken}, ${scheme}`
  site.services.log.warnOnce('other-scheme', `a token under the scheme ${quote(scheme)} was not read. ${fix}.`)
}

export function warnOfEarlierUser({ site }: Exchange): void {
  const fix = 'Remove that middleware, and log its users in with a PreAuthenticatedToken'
  site.services.log.warnOnce(
    'user-replaced',
    `req.user was set before shiro(), as by passport.session(), but with loadUser only our logins count. ${fix}.`,
  )
}

/** `authc` answers a right password itself, so what the application mounts after it sees only wrong ones. */
export function warnOfLateLimiter({ req, site, target, mount }: Exchange): void {
  const handlers = handlersFor(layersOf(req), mount + target.path)
  const ours = handlers.findIndex(({ layer }) => isOurs(layer, site.services.lasting))
  if (ours < 0 || !handlers.slice(ours + 1).some(standsGuard)) return
  const fix = 'Mount the limiter before shiro(), or set securityManager.retryLimit.maxAttempts'
  site.services.log.warnOnce(
    'login-limiter-skipped',
    `authc answers a right password at ${quote(target.path)} itself, so it never reaches the middleware after shiro(), and a limiter there stops no guessing. ${fix}.`,
  )
}

interface Handler {
  readonly layer: Layer
  /** It stands before another in one route. */
  readonly leads: boolean
}

function handlersFor(layers: readonly Layer[], path: string): Handler[] {
  return layers.flatMap((layer): Handler[] => {
    const taken = matchOf(layer, path)
    if (taken === undefined) return []
    if (layer.handle?.stack) return handlersFor(layer.handle.stack, path.slice(taken.length) || '/')
    if (!layer.route) return [{ layer, leads: false }]
    const forPost = layer.route.stack.filter(({ method }) => method === undefined || method === 'post')
    return forPost.map((inner, at) => ({ layer: inner, leads: at < forPost.length - 1 }))
  })
}

function standsGuard({ layer: { name = '', handle = {} }, leads }: Handler): boolean {
  // express-rate-limit's middleware has no name.
  return 'resetKey' in handle || LIMITER.test(name) || (leads && !/Parser$|multer|cors/.test(name))
}
