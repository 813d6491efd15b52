import { WeakPasswordError } from '../../errors.js'
import { LONGEST_PASSWORD, PasswordPolicy } from '../../subject/password-policy.js'
import { withinTime } from '../../support/awaitable.js'
import { attributes, defineMessages, type Exchange, field, type Html, html } from '../../web/pages/index.js'
import type { Failure } from './rejections.js'

const RULES = {
  'password.minLength': 'The password needs at least {count} characters.',
  'password.maxLength': 'The password can have at most {count} characters.',
  'password.common': 'That password is too common. Choose another.',
  'password.principal': 'The password must not contain your user name.',
  'password.forbiddenWords': "The password must not contain one of this site's own words.",
}
const texts = defineMessages({
  'password.new': 'New password',
  'password.hint': 'At least {count} characters. A few unrelated words make a good one.',
  ...RULES,
})

/** Rejects with a WeakPasswordError in the site's language. */
export async function checkNewPassword(exchange: Exchange, password: string, principal: string): Promise<void> {
  const { passwordPolicy: policy, realmTimeoutMillis } = exchange.site.services.manager
  try {
    const checking: Promise<unknown> = policy.check(password, principal)
    // An application's rule may ask a service.
    const isOurs = policy.check === PasswordPolicy.prototype.check
    if ((await (isOurs ? checking : withinTime(checking, realmTimeoutMillis, 'the password policy'))) === false)
      throw new TypeError("the password policy's check() gave false. To refuse, throw a WeakPasswordError")
  } catch (error) {
    if (!(error instanceof WeakPasswordError)) throw error
    const key = `password.${error.rule}` as keyof typeof RULES
    // A subclass's own rule keeps its own message.
    if (!Object.hasOwn(RULES, key)) throw error
    const count = error.rule === 'maxLength' ? LONGEST_PASSWORD : policy.minLength
    throw new WeakPasswordError(texts(exchange)(key, { count }), error.rule)
  }
}

export function newPasswordField(exchange: Exchange, failure: Failure | undefined, isFirst = false): Html {
  const t = texts(exchange)
  const { minLength } = exchange.site.services.manager.passwordPolicy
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
