import { WeakPasswordError } from '../errors.js'
import { LONGEST_PASSWORD } from '../subject/password-policy.js'
import type { SecuritySettings } from '../subject/settings.js'
import { defineMessages } from '../web/pages/messages.js'

export const passwordTexts = defineMessages({
  'password.minLength': 'The password needs at least {count} characters.',
  'password.maxLength': 'The password can have at most {count} characters.',
  'password.common': 'That password is too common. Choose another.',
  'password.principal': 'The password must not contain your user name.',
  'password.forbiddenWords': "The password must not contain one of this site's own words.",
})

/** In the site's language. A subclass's own rule keeps its own message. */
export function translated(error: unknown, settings: SecuritySettings): unknown {
  if (!(error instanceof WeakPasswordError)) return error
  const key = `password.${error.rule}` as keyof typeof passwordTexts.defaults
  if (!Object.hasOwn(passwordTexts.defaults, key)) return error
  const count = error.rule === 'maxLength' ? LONGEST_PASSWORD : settings.passwordPolicy.minLength
  return new WeakPasswordError(passwordTexts(settings)(key, { count }), error.rule)
}
