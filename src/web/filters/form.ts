import { UsernamePasswordToken } from '../../authc/tokens.js'
import { AuthenticationError } from '../../errors.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import type { Exchange } from '../exchange.js'
import type { Middleware } from '../http.js'
import { keepFailure, showFailure } from '../login-failure.js'
import { finishLogin, goTo, stepUrlAfter, wantsPage } from '../pages/answers.js'
import { readFields } from '../pages/body.js'
import { sendPage } from '../pages/layout.js'
import { loginPageOf } from '../pages/login-page.js'
import { mayBeShown } from '../refuse.js'
import { clientAddress } from '../request-facts.js'
import { savedRequestOf } from '../saved-request.js'
import { type Action, needsLogin, type Outcome, type Pages, type Refusal, refusal, type Verdict } from '../verdict.js'
import { AuthenticationFilter, isPermissive } from './access-filter.js'
import { asMiddleware } from './as-middleware.js'

/** A nodemailer transport fits. */
export interface Mailer {
  sendMail(mail: { from: string; to: string; subject: string; text: string; html?: string }): unknown
}

/** `authc`: needs a login, and takes one that is posted to its login URL as a form or as JSON. */
export class FormAuthenticationFilter extends AuthenticationFilter {
  usernameParam = 'username'
  passwordParam = 'password'
  rememberMeParam = 'rememberMe'
  /** After a failed login, `res.locals` has the error's name under this key. */
  failureKeyAttribute = 'shiroLoginFailure'
  /** Serve a ready-made form at the login URL. */
  loginPage = false
  /** Go to `successUrl` even if the visitor had asked for another page. */
  alwaysUseSuccessUrl = false
  /** One more path that takes the posted login. */
  loginProcessingUrl: string | undefined
  /** Where a browser goes after a failed login. Its next request there has `req.loginFailure`. */
  failureUrl: string | undefined
  /** With it, a user can reset their password. */
  mailer: Mailer | undefined
  mailFrom: string | undefined
  /** For reset and sign-up together, in ten minutes: mails to one address, and requests by one client. */
  maxMailsPerRecipient = 5
  maxMailsPerClient = 30
  /** With it, a visitor can make an account there. */
  signUpRealm: Realm | undefined

  middleware(args: readonly string[]): Middleware {
    const permissive = isPermissive(args)
    const isAtLogin = (exchange: Exchange) =>
      exchange.isAt(this.loginUrl || exchange.site.loginUrl, this.loginPage) ||
      (exchange.method === 'POST' && this.#isProcessingUrl(exchange))
    const answers = (exchange: Exchange) =>
      isAtLogin(exchange) || exchange.site.plugins.belowLogin.at(exchange) !== undefined
    const check = (exchange: Exchange) =>
      isAtLogin(exchange)
        ? this.#atLoginUrl(exchange)
        : (belowLoginUrl(exchange) ?? requireLogin(exchange, this, permissive))
    return asMiddleware(Object.assign(check, { answers }))
  }

  #isProcessingUrl(exchange: Exchange): boolean {
    return typeof this.loginProcessingUrl === 'string' && exchange.isAt(this.loginProcessingUrl)
  }

  #atLoginUrl(exchange: Exchange): Verdict {
    const { method, req, site, trace } = exchange
    if (method === 'POST') {
      const onFailure = this.loginPage || this.failureUrl ? 'answer' : 'pass'
      const expected = wantsPage(exchange) ? onFailure : 'refuse'
      const reason = expected === 'pass' ? 'takes a login, and hands a failed one to the application' : 'takes a login'
      return { kind: 'act', reason, expected, run: () => this.#logIn(exchange) }
    }
    if (method !== 'GET' && method !== 'HEAD') return void trace?.because('this is the login page')
    const onward = site.plugins.skipLoginPage(exchange, savedRequestOf(exchange))
    if (onward) return answering(`sends the visitor on to ${onward}`, () => goTo(exchange, onward))
    if (this.loginPage) {
      const failed = req.loginFailure && { username: '', rememberMe: false }
      return answering('serves the login form', () => sendPage(exchange, loginPageOf(exchange, { failed }, this)))
    }
    exchange.observe({ kind: 'login-page-passed' })
    return void trace?.because('this is the login page')
  }

  async #logIn(exchange: Exchange): Promise<Outcome> {
    const fields = await readFields(exchange)
    exchange.observe({ kind: 'login-posted', fields, expected: [this.usernameParam, this.passwordParam] })
    const token = new UsernamePasswordToken(fields.text(this.usernameParam).trim(), fields.text(this.passwordParam), {
      rememberMe: fields.flag(this.rememberMeParam),
      host: clientAddress(exchange.req),
    })
    try {
      await exchange.subject.loginWith(token, { way: 'form' })
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error
      showFailure(exchange, error, this.failureKeyAttribute)
      const stepUrl = stepUrlAfter(exchange, error)
      return stepUrl ? goTo(exchange, stepUrl) : this.#failed(exchange, error, token)
    } finally {
      token.clear()
    }
    return finishLogin(exchange, this)
  }

  #failed(exchange: Exchange, error: AuthenticationError, token: UsernamePasswordToken): Outcome {
    if (!wantsPage(exchange)) {
      // An error handler may show the message, which must not say whether the account exists.
      return refusal(mayBeShown(error) ? error : new AuthenticationError('The login failed.', { cause: error }), true)
    }
    if (this.failureUrl) {
      keepFailure(exchange, error)
      return goTo(exchange, this.failureUrl)
    }
    if (this.loginPage) return sendPage(exchange, loginPageOf(exchange, { status: 401, failed: token }, this))
    exchange.observe({ kind: 'failed-login-passed' })
    return undefined
  }
}

function answering(reason: string, run: () => 'answered'): Action {
  return { kind: 'act', reason, expected: 'answer', run }
}

/** @internal What the plug-ins serve, to anybody. Nothing for any other path. */
export function belowLoginUrl(exchange: Exchange): Verdict {
  if (!exchange.isAtOrBelowLogin) return undefined
  const { subject, site } = exchange
  const { belowLogin } = site.plugins
  if (!belowLogin.at(exchange)) return undefined
  const verdict = belowLogin.verdict(exchange)
  if (verdict || subject.isAuthenticated()) return verdict
  // A path that takes only a POST is no page to come back to.
  return { ...needsLogin(exchange, site.parts.pages.authc), back: false }
}

/** @internal */
export function requireLogin(exchange: Exchange, pages: Pages, permissive: boolean): Refusal | undefined {
  const { subject, trace } = exchange
  if (subject.isAuthenticated()) {
    trace?.because('logged in')
    return void exchange.markPrivate()
  }
  if (permissive) return void trace?.because('permissive')
  return needsLogin(exchange, pages, subject.isRemembered() ? 'being remembered is not enough' : undefined)
}
