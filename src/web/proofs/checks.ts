import { ConfigurationError, SecondFactorRequiredError } from '../../errors.js'
import type { Login } from '../../login/login.js'
import { hasProofWithin, isMultiFactor } from '../../login/strength.js'
import { quote } from '../../support/text.js'
import type { Exchange } from '../exchange.js'
import { needingOfLogin } from '../filters/grant-checks.js'
import { type Check, needsLogin, type Pages, type Refusal, refusal, type Verdict } from '../verdict.js'
import { RecentLoginRequiredError } from './errors.js'
import { enrolmentOf, forbid, leadToRecentProof, leadToSecondFactor } from './lead-to-proof.js'

const UNIT_MILLIS = { s: 1000, m: 60_000, h: 3_600_000 }

type PagesOf = (exchange: Exchange) => Pages

export function mfaCheck(pagesOf: PagesOf): Check {
  const check = ofProvedLogin(pagesOf, (exchange, login, pages) => {
    if (isMultiFactor(login)) return pass(exchange, 'proved by more than one factor')
    if (login.runAs) return forbid('A second factor is needed, and the user who acts has given none.', pages)
    if (exchange.carrier.acceptedHeader === 'bearer')
      return askForAnotherToken(exchange, new SecondFactorRequiredError([]))
    const reason = 'a second factor is needed, and this login has one factor'
    return withKinds(exchange, login, reason, (kinds) => leadToSecondFactor(exchange, kinds, pages))
  })
  return needingOfLogin(check, 'a second factor')
}

/** Throws ConfigurationError for an `age` that is not like `5m`. Its message goes on from the filter's name. */
export function recentCheck(age: string, pagesOf: PagesOf): Check {
  const millis = millisOf(age)
  const check = ofProvedLogin(pagesOf, (exchange, login, pages) => {
    const { acceptedHeader } = exchange.carrier
    if (login.runAs) return forbid('A recent login is needed, and nobody can give one for another user.', pages)
    // A Basic client that returns its cookie keeps its first login, though it has just shown its password again.
    const hasShownPassword = acceptedHeader === 'basic' && login.factors.some(({ kind }) => kind === 'password')
    if (hasShownPassword || hasProofWithin(login.factors, millis)) return pass(exchange, `proved in the last ${age}`)
    if (acceptedHeader === 'bearer')
      return askForAnotherToken(exchange, new RecentLoginRequiredError([]), `, max_age="${millis / 1000}"`)
    const reason = `a proof from the last ${age} is needed`
    return withKinds(exchange, login, reason, (kinds) => leadToRecentProof(exchange, login, { kinds, millis }, pages))
  })
  return needingOfLogin(check, `a login in the last ${millis / 1000} seconds`)
}

function millisOf(age: string): number {
  const [, count, unit] = (typeof age === 'string' && /^([1-9]\d{0,5})([smh])$/.exec(age)) || []
  if (unit) return Number(count) * UNIT_MILLIS[unit as keyof typeof UNIT_MILLIS]
  throw new ConfigurationError(
    `takes an age in seconds, minutes or hours, like 30s, 5m or 8h, not ${quote(String(age))}.`,
  )
}

function ofProvedLogin(pagesOf: PagesOf, judge: (exchange: Exchange, login: Login, pages: Pages) => Verdict): Check {
  return (exchange) => {
    const { login, authenticated } = exchange.subject.identity
    if (login?.limits) return forbid('This login has only some of the rights of its account.', pagesOf(exchange))
    if (login && authenticated) return judge(exchange, login, pagesOf(exchange))
    return needsLogin(exchange, pagesOf(exchange), login && 'being remembered is not enough')
  }
}

function pass(exchange: Exchange, reason: string): undefined {
  exchange.trace?.because(reason)
  return void exchange.markPrivate()
}

/** The request is refused in any case. The store only says where to lead it. */
function withKinds(
  exchange: Exchange,
  login: Login,
  reason: string,
  refuse: (kinds: readonly string[]) => Refusal,
): Verdict {
  const run = async () => refuse((await enrolmentOf(exchange, login))?.kinds ?? [])
  return { kind: 'act', reason, expected: 'refuse', run }
}

/** As RFC 9470 has it. */
function askForAnotherToken({ res }: Exchange, error: Refusal['error'], more = ''): Refusal {
  res.appendHeader('WWW-Authenticate', `Bearer error="insufficient_user_authentication"${more}`)
  return refusal(error, true)
}
