import type { Enrolment } from '../../accounts/second-factors.js'
import { SecondFactorRequiredError, UnauthorizedError } from '../../errors.js'
import type { Login } from '../../login/login.js'
import { hasProofWithin } from '../../login/strength.js'
import { EnrolmentRequiredError, RecentLoginRequiredError } from '../../plugins/factors/errors.js'
import { FactorBook } from '../../plugins/factors/factor-book.js'
import { belowLogin, type Exchange, leadTo, type Refusal, refusal } from '../pages/index.js'
import { howToProveAgain } from '../pages/prove-again.js'
import type { Pages } from '../verdict.js'

/** The kinds that have a page, in the order in which they are offered. */
export const KINDS_WITH_PAGES = ['totp', 'passkey', 'recovery'] as const

/** The account page of each configuration that has one. */
export const accountUrls = new WeakMap<Exchange['site'], string>()

/** The account of a login whose factors count. */
export async function enrolmentOf({ site }: Exchange, login: Login): Promise<Enrolment | undefined> {
  return (await site.services.admission.enrolmentsOf(login))[0]
}

/** Nothing if all the kinds are the application's own. */
export function stepUrlFor({ site }: Exchange, kinds: readonly string[]): string | undefined {
  const kind = FactorBook.of(site.services) && KINDS_WITH_PAGES.find((one) => kinds.includes(one))
  return kind && belowLogin(site, `/${kind}`)
}

/** For a login that has one factor. */
export function leadToSecondFactor(exchange: Exchange, login: Login, kinds: readonly string[], pages: Pages): Refusal {
  const { site } = exchange
  const error = new SecondFactorRequiredError(kinds)
  if (kinds.length > 0) return leadIfPossible(error, stepUrlFor(exchange, kinds))
  const again = howToProveAgain(site, login, 'mfa')
  if (again)
    return again.wasAsked ? forbid('The provider did not confirm a second factor.', pages) : leadTo(error, again.url)
  if (!site.services.secondFactors.areOn) return forbid('A second factor is needed, and this login has none.', pages)
  const url = accountUrls.get(site)
  const enrol = new EnrolmentRequiredError('A second factor is needed, and this account has none yet.')
  // Start-up has warned if the rule guards the account page itself.
  return leadIfPossible(enrol, url !== undefined && exchange.isAt(url) ? undefined : url)
}

/** For a login that is too old. `kinds` are the second factors that would do. */
export function leadToRecentProof(
  exchange: Exchange,
  login: Login,
  { kinds, millis }: { kinds: readonly string[]; millis: number },
  pages: Pages,
): Refusal {
  const error = new RecentLoginRequiredError(kinds)
  const stepUrl = stepUrlFor(exchange, kinds)
  if (stepUrl) return leadTo(error, stepUrl)
  const again = howToProveAgain(exchange.site, login, 'recent')
  if (again?.wasAsked && !hasProofWithin(login.factors, millis, login.at))
    return forbid('The provider did not confirm a recent login.', pages)
  return leadTo(error, again?.url ?? (pages.loginUrl || exchange.site.loginUrl))
}

export function leadIfPossible(error: Refusal['error'], url: string | undefined): Refusal {
  return url === undefined ? refusal(error, true) : leadTo(error, url)
}

export function forbid(reason: string, { unauthorizedUrl }: Pages): Refusal {
  return { ...refusal(new UnauthorizedError(reason), true), page: unauthorizedUrl || undefined }
}
