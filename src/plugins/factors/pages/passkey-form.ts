import {
  alert,
  attributes,
  button,
  type Content,
  type Fields,
  form,
  type Html,
  hidden,
  html,
  type PluginRequest,
  pageUrl,
} from '../../../plugin/index.js'
import { CHALLENGE_MILLIS } from '../passkeys/challenges.js'
import { texts } from '../texts.js'

/** It only asks the browser for the credential. The form is then posted as any other, and the server answers with a page. */
export const PASSKEY_SCRIPT = `
(() => {
  const api = window.PublicKeyCredential
  if (!api?.parseRequestOptionsFromJSON) return
  const box = document.getElementById('passkey')
  const form = box.querySelector('form')
  const problem = box.querySelector('[role=alert]')
  const data = box.dataset
  let asking
  let timer
  box.hidden = false
  document.getElementById('passkey-unsupported').hidden = true
  if (data.removed) api.signalUnknownCredential?.({ rpId: data.rpId, credentialId: data.removed }).catch(() => {})

  async function ask(mediation) {
    clearTimeout(timer)
    asking?.abort()
    const { signal } = (asking = new AbortController())
    const headers = { accept: 'application/json' }
    const body = new URLSearchParams(new FormData(form))
    const answer = await fetch(data.options, { method: 'POST', headers, body, signal })
    // The server knows which page has what is missing.
    if (!answer.ok && !mediation) return form.submit()
    const options = await answer.json()
    if (mediation) timer = setTimeout(autofill, ${CHALLENGE_MILLIS - 60_000})
    const credential = await (options.user
      ? navigator.credentials.create({ publicKey: api.parseCreationOptionsFromJSON(options), signal })
      : navigator.credentials.get({ publicKey: api.parseRequestOptionsFromJSON(options), mediation, signal }))
    form.elements.credential.value = JSON.stringify(credential)
    if (form.elements.rememberMe) form.elements.rememberMe.value = document.querySelector('.check input')?.checked
    form.submit()
  }

  async function autofill() {
    if (data.autofill && (await api.isConditionalMediationAvailable?.())) ask('conditional').catch(() => {})
  }

  form.addEventListener('submit', (event) => {
    event.preventDefault()
    problem.hidden = true
    form.elements.credential.value = ''
    ask().catch((error) => {
      if (error.name === 'AbortError') return
      problem.textContent = error.name === 'InvalidStateError' ? data.duplicate : data.cancelled
      problem.hidden = false
      autofill()
    })
  })
  autofill()
})()
`

export interface PasskeyForm {
  /** Takes the credential. Its options are below it. */
  readonly url: string
  readonly label: string
  readonly fields?: Content
  readonly isSecondary?: boolean
  /** The browser offers passkeys in the name field. */
  readonly autofill?: boolean
  /** A passkey that the browser may forget. */
  readonly removed?: { readonly id: string; readonly rpId: string } | undefined
}

/** At most one on a page, which must have `PASSKEY_SCRIPT`. */
export function passkeyForm(
  request: PluginRequest,
  { url, label, fields, isSecondary, autofill, removed }: PasskeyForm,
): Html {
  const t = texts(request)
  const data = attributes({
    'data-options': pageUrl(`${url}/options`),
    'data-autofill': autofill && 'true',
    'data-removed': removed?.id,
    'data-rp-id': removed?.rpId,
    'data-cancelled': t('passkey.cancelled'),
    'data-duplicate': t('passkey.duplicate'),
  })
  const submit = button(label, isSecondary ? { kind: 'secondary' } : {})
  return html`<p class="hint" id="passkey-unsupported">${t('passkey.unsupported')}</p>
<div id="passkey" hidden${data}>
${alert('', { hidden: true })}${form(url, hidden('credential', ''), fields, submit)}</div>\n`
}

/** A script posts the credential itself, and a form has it in a field. */
export function credentialIn(fields: Fields): unknown {
  const sent = fields.value('credential')
  if (typeof sent !== 'string') return sent ?? fields.all
  try {
    return JSON.parse(sent)
  } catch {
    return undefined
  }
}
