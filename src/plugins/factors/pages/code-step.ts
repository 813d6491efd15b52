import {
  button,
  type Factor,
  field,
  form,
  type Html,
  type PluginRequest,
  type SecondStep,
  stepTexts,
} from '../../../plugin/index.js'
import { texts } from '../texts.js'
import { RecoveryCodeToken, TotpToken } from '../tokens.js'

type Kind = 'totp' | 'recovery'

/** The second step by a code that the user types. */
export function codeStep(kind: Kind, factor: Factor): SecondStep {
  const Token = kind === 'totp' ? TotpToken : RecoveryCodeToken
  return {
    kind,
    factor,
    form: (request, { url, hasFailed }) => ({
      body: form(url, codeField(request, kind, hasFailed), button(stepTexts(request)('step.submit'))),
    }),
    token: ({ fields }) => new Token(fields.text('code')),
    link: (request) => texts(request)(`${kind}.use`),
  }
}

export function codeField(request: PluginRequest, kind: Kind, invalid: boolean, autofocus = true): Html {
  const t = texts(request)
  const common = { name: 'code', label: t(`${kind}.code`), hint: t(`${kind}.hint`), invalid, autofocus }
  return field(
    kind === 'totp'
      ? { ...common, autocomplete: 'one-time-code', inputmode: 'numeric' }
      : { ...common, autocomplete: 'off' },
  )
}
