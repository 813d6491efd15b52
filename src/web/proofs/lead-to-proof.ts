import type { Enrolment } from '../../accounts/second-factors.js'
import { SecondFactorRequiredError, UnauthorizedError } from '../../errors.js'
import type { Login } from '../../login/login.js'
import { hasProofWithin, strongestOf } from '../../login/strength.js'
import type { Exchange } from '../exchange.js'
import { leadTo, type Pages, type Refusal, refusal } from '../verdict.js'
import { EnrolmentRequiredError, RecentLoginRequiredError } from './errors.js'

/** The account of a login whose factors count. */
export async function enrolmentOf({ site }: Exchange, login: Login): Promise<Enrolment | undefined> {
  return (await site.services.admission.enrolmentsOf(login))[0]
}

/** For a login that has one factor. */
export function leadToSecondFactor(exchange: Exchange, kinds: readonly string[], pages: Pages): Refusal {
  const { site } = exchange
  const error = new SecondFactorRequiredError(kinds)
  if (kinds.length > 0) return leadIfPossible(error, site.plugins.stepUrlFor(kinds))
  const again = site.plugins.proveAgain(exchange, 'mfa')
  if (again)
    return again.wasAsked ? forbid('The provider did not confirm a second factor.', pages) : leadTo(error, again.url)
  if (!site.services.secondFactors.areOn) return forbid('A second factor is needed, and this login has none.', pages)
  const url = site.plugins.accountUrl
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
  const stepUrl = exchange.site.plugins.stepUrlFor(kinds)
  if (stepUrl) return leadTo(error, stepUrl)
  const again = exchange.site.plugins.proveAgain(exchange, 'recent')
  if (again?.wasAsked && !hasProofWithin(login.factors, millis, login.at))
    return forbid('The provider did not confirm a recent login.', pages)
  return leadTo(error, again?.url ?? (pages.loginUrl || exchange.site.loginUrl))
}

/** For a change of an account, which needs a proof from the last `millis` by its strongest factor. */
export function missingProof(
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
    return leadIfPossible(new SecondFactorRequiredError(kinds), exchange.site.plugins.stepUrlFor(kinds))
  return leadToRecentProof(exchange, login, { kinds, millis }, exchange.site.parts.pages.authc)
}

function leadIfPossible(error: Refusal['error'], url: string | undefined): Refusal {
  return url === undefined ? refusal(error, true) : leadTo(error, url)
}

export function forbid(reason: string, { unauthorizedUrl }: Pages): Refusal {
  return { ...refusal(new UnauthorizedError(reason), true), page: unauthorizedUrl || undefined }
}
