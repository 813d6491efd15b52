import {
  type CurrentLogin,
  codes,
  type Endpoint,
  type FactorAccount,
  type Html,
  html,
  InvalidRequestError,
  link,
  type PluginRequest,
  pageUrl,
  type Reply,
  stepTexts,
  UnauthorizedError,
} from '../../../plugin/index.js'
import { FailedEnrolmentError } from '../errors.js'
import type { FactorOwner } from '../factor-book.js'
import { texts } from '../texts.js'

/** A request to change an account's factors, by a login that may. */
export interface FactorChange {
  readonly request: PluginRequest
  readonly login: CurrentLogin
  readonly account: FactorOwner
}

/** What apps and authenticators call the site. */
export function siteNameOf({ pages, site }: PluginRequest): string {
  const { publicUrl } = site.securityManager
  return pages.title || (publicUrl ? new URL(publicUrl).hostname : '')
}

/** A login may be several realms'. Its factors are those of the one that has any, else of the first. */
export async function accountOf(login: CurrentLogin): Promise<FactorAccount> {
  const { realm, principal, id } = (await login.enrolment()) ?? login.account
  return { realm, principal, id }
}

/** An endpoint below the account page, which needs a recent proof. */
export function changing(
  { path, does, proof = true }: Pick<Endpoint, 'path' | 'does' | 'proof'>,
  act: (change: FactorChange) => Promise<Reply>,
): Endpoint {
  const handle = async (request: PluginRequest) => {
    const login = request.login as CurrentLogin
    const account = { ...(await accountOf(login)), displayName: login.displayName, confirm: () => login.confirm() }
    // The factors of an account that once had the same password guard this login, but a new one would open that account.
    if (!login.accounts.some(({ realm, principal }) => realm === account.realm && principal === account.principal)) {
      const alert = texts(request)('factors.ofOtherAccount')
      return failed(request, new UnauthorizedError(alert), alert)
    }
    try {
      return await act({ request, login, account })
    } catch (error) {
      if (!(error instanceof InvalidRequestError || error instanceof FailedEnrolmentError)) throw error
      return failed(request, error, texts(request)('factors.failed'))
    }
  }
  return { method: 'POST', path, does, proof, handle }
}

export function failed(request: PluginRequest, refuse: Reply['refuse'], alert: string): Reply {
  return { refuse, page: { title: texts(request)('factors.title'), alert, body: backLink(request) } }
}

export function backLink(request: PluginRequest): Html {
  return html`<p class="links">${link(request.site.belowAccount(''), texts(request)('factors.back'))}</p>\n`
}

const changedUrl = ({ site }: PluginRequest) => `${site.belowAccount('')}?changed=factors`

export const changed = (request: PluginRequest): Reply => ({ redirect: changedUrl(request) })

/** The user has just proved the factor, so it counts for their login. Only the first comes with `recoveryCodes`. */
export async function added(
  { request, login }: FactorChange,
  kind: string,
  recoveryCodes: string[] | undefined,
): Promise<Reply> {
  await login.addFactor(kind, { isFirst: recoveryCodes !== undefined })
  const onward = request.takeSavedRequest()
  if (recoveryCodes) return withCodes(request, recoveryCodes, onward)
  return onward ? { location: onward } : changed(request)
}

export function withCodes(request: PluginRequest, recoveryCodes: string[], onward?: string): Reply {
  const t = texts(request)
  const href = onward ?? pageUrl(changedUrl(request))
  const onwardButton = html`<a class="button" href="${href}">${stepTexts(request)('step.submit')}</a>\n`
  const body = html`<p>${t('recovery.save')}</p>\n${codes(recoveryCodes)}${onwardButton}`
  return { json: { recoveryCodes }, page: { title: t('recovery.title'), body } }
}
