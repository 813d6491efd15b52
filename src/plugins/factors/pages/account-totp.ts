import { lazyModule } from '../../../support/load-module.js'
import {
  type Answer,
  button,
  type Endpoint,
  form,
  html,
  readFields,
  refusal,
  sendJson,
  sendPage,
  trustedHtml,
  wantsPage,
} from '../../../web/pages/index.js'
import { pathBelow } from '../../../web/urls.js'
import { FailedEnrolmentError } from '../errors.js'
import { TotpToken } from '../tokens.js'
import type { Offer } from '../totp/codes.js'
import { ENROLMENT_MILLIS, TotpEnrolment } from '../totp/enrolment.js'
import type { TotpFactor } from '../totp/totp-factor.js'
import {
  accountUrlOf,
  answerAdded,
  answerChanged,
  backLink,
  changing,
  type FactorChange,
  siteNameOf,
} from './factor-change.js'
import { codeField } from './step-page.js'
import { texts } from './texts.js'

const uqr = lazyModule('uqr', 'TotpFactor', () => import('uqr'))

export function totpEndpoints(factor: TotpFactor): Endpoint[] {
  const enrolmentFor = ({ account, login }: FactorChange) => new TotpEnrolment(factor, account, login.id)
  // Installing an app takes a while, and the secret was given only to a recent login.
  const confirming = { path: '/totp/confirm', does: 'takes the first code of an app', millis: ENROLMENT_MILLIS }
  return [
    changing({ path: '/totp', does: 'gives a secret for an authenticator app' }, async (change) => {
      const offer = await enrolmentFor(change).begin(siteNameOf(change.exchange))
      return wantsPage(change.exchange) ? sendSetUpPage(change, offer) : sendJson(change.exchange, offer)
    }),
    changing(confirming, async (change) => {
      const { exchange } = change
      const { credentials: code } = new TotpToken((await readFields(exchange)).text('code'))
      const enrolment = enrolmentFor(change)
      try {
        return await answerAdded(change, 'totp', await enrolment.confirm(code))
      } catch (error) {
        if (!(error instanceof FailedEnrolmentError)) throw error
        if (!wantsPage(exchange)) return refusal(error, true)
        return sendSetUpPage(change, await enrolment.offer(siteNameOf(exchange)), error.status)
      }
    }),
    changing({ path: '/totp/remove', does: 'removes the authenticator app' }, async ({ exchange, account }) => {
      await factor.book.change(account, (factors) => {
        factors.totp = undefined
      })
      return answerChanged(exchange)
    }),
  ]
}

/** With a `status`, the last code was wrong. */
async function sendSetUpPage({ exchange }: FactorChange, { secret, uri }: Offer, status?: number): Promise<Answer> {
  const t = texts(exchange)
  const picture = trustedHtml((await uqr()).renderSVG(uri, { border: 4 }))
  const failed = status !== undefined
  const confirmUrl = pathBelow(accountUrlOf(exchange), '/totp/confirm')
  return sendPage(exchange, {
    title: t('totp.add'),
    status,
    alert: failed && t('step.wrong'),
    body: [
      html`<p>${t('totp.scan')}</p>
<div class="figure" role="img" aria-label="${t('totp.picture')}">${picture}</div>
<p class="hint">${t('totp.orType')} <code dir="ltr">${secret.replace(/.{4}(?=.)/g, '$& ')}</code></p>
<p class="hint"><a href="${uri}">${t('totp.open')}</a></p>\n`,
      form(exchange, confirmUrl, codeField(exchange, 'totp', failed, failed), button(t('totp.confirm'))),
      backLink(exchange),
    ],
  })
}
