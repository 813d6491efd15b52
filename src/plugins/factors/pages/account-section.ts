import type { Item } from '../../../web/pages/controls.js'
import {
  button,
  type Content,
  type Exchange,
  field,
  form,
  type Html,
  hidden,
  html,
  list,
  notice,
  queryOf,
  savedRequestOf,
  section,
} from '../../../web/pages/index.js'
import { pageSettingsOf } from '../../../web/pages/messages.js'
import { pathBelow } from '../../../web/urls.js'
import type { BuiltInFactors } from '../built-in-factors.js'
import { MOST_PASSKEYS } from '../passkeys/registration.js'
import { type AccountFactors, isEnrolled } from '../record.js'
import { accountUrlOf } from './factor-change.js'
import { passkeyForm } from './passkey-form.js'
import { texts } from './texts.js'

const urlOf = (exchange: Exchange, path: string) => pathBelow(accountUrlOf(exchange), path)

export const canAddPasskey = (on: BuiltInFactors, { passkeys }: AccountFactors) =>
  on.passkeys !== undefined && passkeys.length < MOST_PASSKEYS

export function factorsSection(exchange: Exchange, on: BuiltInFactors, factors: AccountFactors): Html {
  const t = texts(exchange)
  const nameField = field({
    id: 'passkey-name',
    name: 'name',
    label: t('passkey.name'),
    hint: t('passkey.nameHint'),
    autocomplete: 'off',
    optional: true,
  })
  const adding = { url: urlOf(exchange, '/passkeys'), label: t('passkey.add'), fields: nameField, isSecondary: true }
  return section(
    t('factors.title'),
    queryOf(exchange).get('changed') === 'factors' && notice(t('factors.changed')),
    isEnrolled(factors) ? list(itemsOf(exchange, on, factors)) : invitation(exchange),
    on.totp && !factors.totp && form(exchange, urlOf(exchange, '/totp'), button(t('totp.add'), { kind: 'secondary' })),
    canAddPasskey(on, factors)
      ? passkeyForm(exchange, adding)
      : on.passkeys && html`<p class="hint">${t('passkey.full', { count: MOST_PASSKEYS })}</p>\n`,
  )
}

function invitation(exchange: Exchange): Html {
  const t = texts(exchange)
  return savedRequestOf(exchange) ? notice(t('factors.needed')) : html`<p>${t('factors.none')}</p>\n`
}

function itemsOf(exchange: Exchange, on: BuiltInFactors, { totp, passkeys, recovery }: AccountFactors): Item[] {
  const t = texts(exchange)
  const dateOf = (at: number) => formatDate(pageSettingsOf(exchange).language, at)
  const post = (path: string, ...children: Content[]) => form(exchange, urlOf(exchange, path), ...children)
  const remove = (name: string) =>
    button(t('factors.remove'), { kind: 'danger', label: t('factors.removeNamed', { name }) })
  const replace = post('/totp', button(t('totp.replace'), { kind: 'secondary' }))
  const app = totp && {
    title: t('totp.name'),
    detail: t('factors.added', { date: dateOf(totp.addedAt) }),
    action: on.totp && [replace, post('/totp/remove', remove(t('totp.name')))],
  }
  return [
    ...(app ? [app] : []),
    ...passkeys.map(({ id, name, addedAt, lastUsedAt }) => ({
      title: html`<bdi>${name}</bdi>`,
      detail: lastUsedAt
        ? t('passkey.used', { date: dateOf(addedAt), lastUse: dateOf(lastUsedAt) })
        : t('passkey.unused', { date: dateOf(addedAt) }),
      action: on.passkeys && post('/passkeys/remove', hidden('id', id), remove(name)),
    })),
    {
      title: t('recovery.name'),
      detail: t('recovery.left', { count: recovery.length }),
      action: post('/recovery', button(t('recovery.renew'), { kind: 'secondary' })),
    },
  ]
}

function formatDate(language: string, at: number): string {
  try {
    return new Date(at).toLocaleDateString(language, { dateStyle: 'medium' })
  } catch {
    // A tag that HTML takes, and Intl does not.
    return new Date(at).toISOString().slice(0, 10)
  }
}
