import type { Enrolment } from '../../../accounts/second-factors.js'
import type { AuthenticationToken } from '../../../authc/tokens.js'
import {
  AuthenticationError,
  ExcessiveAttemptsError,
  ExpiredCredentialsError,
  IncorrectCredentialsError,
  RefusedError,
} from '../../../errors.js'
import { keepFailure, textForVisitor } from '../../../web/login-failure.js'
import {
  type Answer,
  type Endpoint,
  type Exchange,
  finishLogin,
  goTo,
  readFields,
  refusal,
  sendLoginPage,
  wantsPage,
} from '../../../web/pages/index.js'
import { enrolmentOf, stepUrlFor } from '../../../web/proofs/lead-to-proof.js'
import { RemovedPasskeyError } from '../errors.js'
import { RecoveryCodeToken, TotpToken } from '../tokens.js'
import { type StepKind, sendStepPage } from './step-page.js'
import { texts } from './texts.js'

/** Whose second step this would be: a pending login's, else the session's own. */
export async function awaitedBy(exchange: Exchange): Promise<Enrolment | undefined> {
  const { carrier, subject } = exchange
  if (carrier.pending) return carrier.pending.awaits
  if (subject.identityOutage) throw subject.identityOutage
  const { login, authenticated } = subject.identity
  return login && authenticated && !login.runAs ? enrolmentOf(exchange, login) : undefined
}

export function stepPage(kind: StepKind): Endpoint {
  return { method: 'GET', path: `/${kind}`, does: 'serves the second step', handle: (exchange) => show(exchange, kind) }
}

export function codeEndpoints(kind: 'totp' | 'recovery'): Endpoint[] {
  const Token = kind === 'totp' ? TotpToken : RecoveryCodeToken
  const handle = async (exchange: Exchange) =>
    takeStep(exchange, kind, new Token((await readFields(exchange)).text('code')))
  return [stepPage(kind), { method: 'POST', path: `/${kind}`, does: 'takes a code as the second step', handle }]
}

export async function takeStep(exchange: Exchange, kind: StepKind, token: AuthenticationToken): Promise<Answer> {
  try {
    await exchange.subject.completeLogin(token)
  } catch (error) {
    if (!(error instanceof AuthenticationError)) throw error
    exchange.req.loginFailure = error
    if (!wantsPage(exchange)) return refusal(kind === 'passkey' ? withoutReason(error) : error, true)
    const t = texts(exchange)
    const awaited = error instanceof ExpiredCredentialsError ? undefined : await awaitedBy(exchange)
    if (!awaited) return backToLogin(exchange, t('step.expired'))
    const wrong = error instanceof ExcessiveAttemptsError ? 'step.locked' : 'step.wrong'
    const alert = textForVisitor(error) ?? t(kind === 'passkey' ? 'passkey.refused' : wrong)
    return sendStepPage(exchange, kind, awaited.kinds, { status: error.status, alert })
  }
  return finishLogin(exchange)
}

/** Why a passkey failed is for the event. It could tell whose it is, or that the account is locked. */
export function withoutReason(error: AuthenticationError): AuthenticationError {
  const isHarmless = [RemovedPasskeyError, ExpiredCredentialsError, RefusedError].some((type) => error instanceof type)
  return isHarmless ? error : new IncorrectCredentialsError('The passkey was not accepted.', { cause: error })
}

export function backToLogin(exchange: Exchange, otherwise: string): Answer {
  const { site, req } = exchange
  const alert = textForVisitor(req.loginFailure) ?? otherwise
  if (site.parts.pages.authc.loginPage) return sendLoginPage(exchange, { status: 401, alert })
  const [failurePage] = site.parts.failurePages
  if (failurePage) keepFailure(exchange, req.loginFailure)
  return goTo(exchange, failurePage?.failureUrl ?? site.loginUrl)
}

async function show(exchange: Exchange, kind: StepKind): Promise<Answer> {
  const kinds = (await awaitedBy(exchange))?.kinds ?? []
  if (kinds.includes(kind)) return sendStepPage(exchange, kind, kinds)
  return goTo(exchange, stepUrlFor(exchange, kinds) ?? exchange.site.loginUrl)
}
