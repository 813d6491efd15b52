import {
  AuthenticationError,
  button,
  type Content,
  type CurrentLogin,
  field,
  form,
  type PluginRequest,
  type Reply,
  section,
} from '../../plugin/index.js'
import { newPasswordField, ownerField } from './new-password.js'
import { type Failure, Rejection, WrongPassword } from './rejections.js'
import { texts } from './texts.js'

export async function hasChangeablePassword({ site }: PluginRequest, { account }: CurrentLogin): Promise<boolean> {
  return Boolean((await site.accounts.passwordOf(account))?.hash)
}

export function passwordSection(request: PluginRequest, displayName: string, failure: Failure | undefined): Content {
  const t = texts(request)
  const invalid = failure?.field === 'currentPassword'
  const current = { name: 'currentPassword', label: t('password.current'), autocomplete: 'current-password' }
  return section(
    t('password.title'),
    form(
      request.site.belowAccount('/password'),
      ownerField(displayName),
      field({ ...current, type: 'password', invalid, autofocus: invalid }),
      newPasswordField(request, failure),
      button(t('password.change')),
    ),
  )
}

export async function changePassword(request: PluginRequest, login: CurrentLogin): Promise<Reply> {
  const { site, fields } = request
  const t = texts(request)
  if (!(await hasChangeablePassword(request, login))) throw new Rejection(t('password.unchangeable'), 'realm', 403)
  const password = await request.checkPassword(fields.text('newPassword'), login.account.principal)
  const isChanged = await login.changePassword(fields.text('currentPassword'), password).catch((cause) => {
    throw cause instanceof AuthenticationError ? new WrongPassword(t('password.wrong'), { cause }) : cause
  })
  if (!isChanged) throw new Rejection(t('password.overtaken'), 'realm', 409)
  return { redirect: `${site.belowAccount('')}?notice=password-changed` }
}
