import { attributes, field, type Html, html, type PluginRequest } from '../../plugin/index.js'
import type { Failure } from './rejections.js'
import { texts } from './texts.js'

export function newPasswordField(request: PluginRequest, failure: Failure | undefined, isFirst = false): Html {
  const t = texts(request)
  const { minLength } = request.site.securityManager.passwordPolicy
  const invalid = failure?.field === 'newPassword'
  return field({
    name: 'newPassword',
    type: 'password',
    label: t('password.new'),
    hint: t('password.hint', { count: minLength }),
    autocomplete: 'new-password',
    minlength: minLength,
    autofocus: isFirst || invalid,
    invalid,
  })
}

/** Tells a password manager whose password this is. */
export function ownerField(principal: string): Html {
  return html`<input${attributes({ type: 'text', autocomplete: 'username', value: principal, hidden: true })}>\n`
}
