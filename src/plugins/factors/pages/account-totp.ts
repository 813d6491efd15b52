import {
  button,
  type Endpoint,
  form,
  html,
  lazyModule,
  type Page,
  type PluginRequest,
  stepTexts,
  trustedHtml,
} from '../../../plugin/index.js'
import { FailedEnrolmentError } from '../errors.js'
import { texts } from '../texts.js'
import { TotpToken } from '../tokens.js'
import type { Offer } from '../totp/codes.js'
import { ENROLMENT_MILLIS, TotpEnrolment } from '../totp/enrolment.js'
import type { TotpFactor } from '../totp/totp-factor.js'
import { codeField } from './code-step.js'
import { added, backLink, changed, changing, type FactorChange, siteNameOf } from './factor-change.js'

const uqr = lazyModule('uqr', 'TotpFactor', () => import('uqr'))

export function totpEndpoints(factor: TotpFactor): Endpoint[] {
  const enrolmentFor = ({ account, login }: FactorChange) => new TotpEnrolment(factor, account, login.id)
  // Installing an app takes a while, and the secret was given only to a recent login.
  const confirming = { path: '/totp/confirm', does: 'takes the first code of an app', proof: ENROLMENT_MILLIS }
  return [
    changing({ path: '/totp', does: 'gives a secret for an authenticator app' }, async (change) => {
      const { request } = change
      const offer = await enrolmentFor(change).begin(siteNameOf(request))
      return request.wantsPage ? { page: await setUpPage(request, offer, false) } : { json: offer }
    }),
    changing(confirming, async (change) => {
      const { request } = change
      const { credentials: code } = new TotpToken(request.fields.text('code'))
      const enrolment = enrolmentFor(change)
      try {
        return await added(change, 'totp', await enrolment.confirm(code))
      } catch (error) {
        if (!(error instanceof FailedEnrolmentError)) throw error
        if (!request.wantsPage) return { refuse: error }
        return { refuse: error, page: await setUpPage(request, await enrolment.offer(siteNameOf(request)), true) }
      }
    }),
    changing({ path: '/totp/remove', does: 'removes the authenticator app' }, async ({ request, account }) => {
      await factor.book.change(account, (factors) => {
        factors.totp = undefined
      })
      return changed(request)
    }),
  ]
}

async function setUpPage(request: PluginRequest, { secret, uri }: Offer, hasFailed: boolean): Promise<Page> {
  const t = texts(request)
  const picture = trustedHtml((await uqr()).renderSVG(uri, { border: 4 }))
  const confirmUrl = request.site.belowAccount('/totp/confirm')
  return {
    title: t('totp.add'),
    alert: hasFailed && stepTexts(request)('step.wrong'),
    body: [
      html`<p>${t('totp.scan')}</p>
<div class="figure" role="img" aria-label="${t('totp.picture')}">${picture}</div>
<p class="hint">${t('totp.orType')} <code dir="ltr">${secret.replace(/.{4}(?=.)/g, '$& ')}</code></p>
<p class="hint"><a href="${uri}">${t('totp.open')}</a></p>\n`,
      form(confirmUrl, codeField(request, 'totp', hasFailed, hasFailed), button(t('totp.confirm'))),
      backLink(request),
    ],
  }
}
