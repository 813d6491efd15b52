import { refOf } from '../../../accounts/account.js'
import type { FactorAccount } from '../../../accounts/factor.js'
import type { Enrolment } from '../../../accounts/second-factors.js'
import { InvalidRequestError, SecondFactorRequiredError } from '../../../errors.js'
import { displayNameOf, firstAccountOf, type Login } from '../../../login/login.js'
import { hasProofWithin, strongestOf } from '../../../login/strength.js'
import {
  type Answer,
  codes,
  done,
  type Endpoint,
  type Exchange,
  html,
  link,
  locate,
  pageOrProblem,
  type Refusal,
  savedRequestOf,
  sendJson,
  sendPage,
  wantsPage,
} from '../../../web/pages/index.js'
import { pageSettingsOf } from '../../../web/pages/messages.js'
import {
  accountUrls,
  enrolmentOf,
  leadIfPossible,
  leadToRecentProof,
  stepUrlFor,
} from '../../../web/proofs/lead-to-proof.js'
import { redirect } from '../../../web/respond.js'
import { FailedEnrolmentError } from '../errors.js'
import type { FactorOwner } from '../factor-book.js'
import { texts } from './texts.js'

export const RECENT_MILLIS = 5 * 60_000

/** A request to change an account's factors, by a login that may. */
export interface FactorChange {
  readonly exchange: Exchange
  readonly login: Login
  readonly account: FactorOwner
}

export const accountUrlOf = ({ site }: Exchange) => accountUrls.get(site) as string

/** What apps and authenticators call the site. */
export const siteNameOf = (exchange: Exchange) =>
  pageSettingsOf(exchange).title || exchange.site.publicUrl?.hostname || ''

/** A login may be several realms'. Its factors are those of the one that has any, else of the first. */
export function accountOf(login: Login, enrolment: Enrolment | undefined): FactorAccount {
  return refOf(enrolment ?? firstAccountOf(login))
}

/** An endpoint that needs a proof from the last `millis`, by the account's strongest factor. */
export function changing(
  endpoint: Pick<Endpoint, 'path' | 'does'> & { readonly millis?: number },
  act: (change: FactorChange) => Promise<Answer>,
): Endpoint {
  const { path, does, millis = RECENT_MILLIS } = endpoint
  const handle = async (exchange: Exchange) => {
    const login = exchange.subject.identity.login as Login
    const enrolment = await enrolmentOf(exchange, login)
    const lacking = missingProof(exchange, login, enrolment, millis)
    // One who was sent here to enrol is sent here again, and keeps the way back to their page.
    if (lacking) return { ...lacking, back: !enrolment && savedRequestOf(exchange) ? false : accountUrlOf(exchange) }
    const confirm = () => exchange.carrier.logins.confirm(login)
    const account = { ...accountOf(login, enrolment), displayName: displayNameOf(login), confirm }
    try {
      return await act({ exchange, login, account })
    } catch (error) {
      if (!(error instanceof InvalidRequestError || error instanceof FailedEnrolmentError)) throw error
      return answerFailure(exchange, error, texts(exchange)('factors.failed'))
    }
  }
  return { method: 'POST', path, does, handle }
}

function missingProof(
  exchange: Exchange,
  login: Login,
  enrolment: Enrolment | undefined,
  millis: number,
): Refusal | undefined {
  const kinds = strongestOf(enrolment?.kinds ?? [])
  const counts = (kind: string) => !enrolment || (login.secondStep && (kind === 'passkey' || kinds.includes(kind)))
  const proofs = login.factors.filter(({ kind }) => counts(kind))
  if (hasProofWithin(proofs, millis)) return undefined
  if (enrolment && proofs.length === 0)
    return leadIfPossible(new SecondFactorRequiredError(kinds), stepUrlFor(exchange, kinds))
  return leadToRecentProof(exchange, login, { kinds, millis }, exchange.site.parts.pages.authc)
}

export function answerFailure(exchange: Exchange, error: Refusal['error'], alert: string): Answer {
  const title = texts(exchange)('factors.title')
  return pageOrProblem(exchange, error, (status) =>
    sendPage(exchange, { title, status, alert, body: backLink(exchange) }),
  )
}

export function backLink(exchange: Exchange) {
  return html`<p class="links">${link(exchange, accountUrlOf(exchange), texts(exchange)('factors.back'))}</p>\n`
}

export function answerChanged(exchange: Exchange): Answer {
  return done(exchange, changedUrl(exchange))
}

/** The user has just proved the factor, so it counts for their login. Only the first comes with `recoveryCodes`. */
export async function answerAdded(
  change: FactorChange,
  kind: string,
  recoveryCodes: string[] | undefined,
): Promise<Answer> {
  const { exchange } = change
  // The factor is stored, and its recovery codes must reach the user whatever else fails.
  const note = (error: unknown) => exchange.site.services.log.failure('after a second factor was added', error)
  await exchange.subject.addFactor(kind).catch(note)
  if (recoveryCodes) await endRememberedLogins(change).catch(note)
  const onward = savedRequestOf(exchange)
  exchange.forgetSavedRequest()
  if (recoveryCodes) return answerCodes(exchange, recoveryCodes, onward)
  return onward && wantsPage(exchange) ? redirect(exchange, onward) : answerChanged(exchange)
}

export function answerCodes(exchange: Exchange, recoveryCodes: string[], onward?: string): Answer {
  if (!wantsPage(exchange)) return sendJson(exchange, { recoveryCodes })
  const t = texts(exchange)
  const href = onward ?? locate(exchange, changedUrl(exchange))
  return sendPage(exchange, {
    title: t('recovery.title'),
    body: html`<p>${t('recovery.save')}</p>\n${codes(recoveryCodes)}<a class="button" href="${href}">${t('step.submit')}</a>\n`,
  })
}

const changedUrl = (exchange: Exchange) => `${accountUrlOf(exchange)}?changed=factors`

/** An older token is refused when it comes, but may have made a session already. */
async function endRememberedLogins({ exchange, login, account }: FactorChange): Promise<void> {
  const { registry } = exchange.carrier.logins
  for (const other of await registry.list(account.principal, { realm: account.realm })) {
    if (other.login.token !== undefined && other.login.id !== login.id)
      await registry.end(other.login, other.until - Date.now())
  }
  await registry.tokens.destroy(login.token)
}
