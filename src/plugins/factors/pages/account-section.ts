import {
  button,
  type Content,
  field,
  form,
  type Html,
  hidden,
  html,
  type Item,
  list,
  notice,
  type PluginRequest,
  section,
} from '../../../plugin/index.js'
import type { FactorBook } from '../factor-book.js'
import type { PasskeyFactor } from '../passkeys/passkey-factor.js'
import { MOST_PASSKEYS } from '../passkeys/registration.js'
import { type AccountFactors, isEnrolled } from '../record.js'
import { texts } from '../texts.js'
import type { TotpFactor } from '../totp/totp-factor.js'
import { passkeyForm } from './passkey-form.js'

/** Those of `securityManager.factors` that are ours. There is at least one. */
export interface FactorsInUse {
  readonly book: FactorBook
  readonly totp: TotpFactor | undefined
  readonly passkeys: PasskeyFactor | undefined
}

export const canAddPasskey = (on: FactorsInUse, { passkeys }: AccountFactors) =>
  on.passkeys !== undefined && passkeys.length < MOST_PASSKEYS

export function factorsSection(request: PluginRequest, on: FactorsInUse, factors: AccountFactors): Html {
  const t = texts(request)
  const nameField = field({
    id: 'passkey-name',
    name: 'name',
    label: t('passkey.name'),
    hint: t('passkey.nameHint'),
    autocomplete: 'off',
    optional: true,
  })
  const adding = {
    url: request.site.belowAccount('/passkeys'),
    label: t('passkey.add'),
    fields: nameField,
    isSecondary: true,
  }
  return section(
    t('factors.title'),
    request.query.get('changed') === 'factors' && notice(t('factors.changed')),
    isEnrolled(factors) ? list(itemsOf(request, on, factors)) : invitation(request),
    on.totp && !factors.totp && form(request.site.belowAccount('/totp'), button(t('totp.add'), { kind: 'secondary' })),
    canAddPasskey(on, factors)
      ? passkeyForm(request, adding)
      : on.passkeys && html`<p class="hint">${t('passkey.full', { count: MOST_PASSKEYS })}</p>\n`,
  )
}

function invitation(request: PluginRequest): Html {
  const t = texts(request)
  return request.savedRequest ? notice(t('factors.needed')) : html`<p>${t('factors.none')}</p>\n`
}

function itemsOf(request: PluginRequest, on: FactorsInUse, { totp, passkeys, recovery }: AccountFactors): Item[] {
  const t = texts(request)
  const dateOf = (at: number) => formatDate(request.pages.language, at)
  const post = (path: string, ...children: Content[]) => form(request.site.belowAccount(path), ...children)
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
