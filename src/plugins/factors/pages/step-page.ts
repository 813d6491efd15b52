import {
  belowLogin,
  button,
  type Exchange,
  field,
  form,
  type Html,
  html,
  link,
  type Page,
  sendPage,
} from '../../../web/pages/index.js'
import { KINDS_WITH_PAGES } from '../../../web/proofs/lead-to-proof.js'
import { PASSKEY_SCRIPT, passkeyForm } from './passkey-form.js'
import { texts } from './texts.js'

export type StepKind = (typeof KINDS_WITH_PAGES)[number]

/** The second step by one kind, with the way to the user's others. */
export function sendStepPage(
  exchange: Exchange,
  kind: StepKind,
  kinds: readonly string[],
  failure: Pick<Page, 'status' | 'alert'> = {},
): 'answered' {
  const t = texts(exchange)
  const { site, carrier } = exchange
  const urlOf = (one: StepKind) => belowLogin(site, `/${one}`)
  const hasPasskey = kinds.includes('passkey')
  // One who is logged in and has an app too is led to this page only where a code will not do.
  const isOffered = (other: StepKind) => other !== 'totp' || kind !== 'passkey' || carrier.pending !== undefined
  const others = KINDS_WITH_PAGES.filter((one) => one !== kind && one !== 'passkey' && kinds.includes(one))
  const links = others.filter(isOffered).map((other) => link(exchange, urlOf(other), t(`${other}.use`)))
  if (carrier.pending) links.push(link(exchange, site.loginUrl, t('step.cancel')))
  return sendPage(exchange, {
    title: t('step.title'),
    ...failure,
    script: hasPasskey ? PASSKEY_SCRIPT : undefined,
    body: [
      kind !== 'passkey' &&
        form(exchange, urlOf(kind), codeField(exchange, kind, failure.alert !== undefined), button(t('step.submit'))),
      hasPasskey &&
        passkeyForm(exchange, { url: urlOf('passkey'), label: t('passkey.use'), isSecondary: kind !== 'passkey' }),
      links.length > 0 && html`<p class="links">\n${links}</p>\n`,
    ],
  })
}

export function codeField(exchange: Exchange, kind: 'totp' | 'recovery', invalid: boolean, autofocus = true): Html {
  const t = texts(exchange)
  const common = { name: 'code', label: t(`${kind}.code`), hint: t(`${kind}.hint`), invalid, autofocus }
  return field(
    kind === 'totp'
      ? { ...common, autocomplete: 'one-time-code', inputmode: 'numeric' }
      : { ...common, autocomplete: 'off' },
  )
}
