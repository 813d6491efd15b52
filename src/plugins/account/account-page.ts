import {
  button,
  type CurrentLogin,
  type Endpoint,
  form,
  html,
  type Page,
  type PluginRequest,
  type Reply,
} from '../../plugin/index.js'
import { changePassword, hasChangeablePassword, passwordSection } from './change-password.js'
import { endLogins, loginsSection, ownLogins } from './logins.js'
import { type Failure, rejected, shownOf } from './rejections.js'
import { texts } from './texts.js'

const NOTICES = new Map<string | null, Parameters<ReturnType<typeof texts>>[0]>([
  ['login-ended', 'account.loginEnded'],
  ['others-ended', 'account.othersEnded'],
  ['password-changed', 'account.passwordChanged'],
])

/** The filter admits nobody else. */
const loginOf = ({ login }: PluginRequest) => login as CurrentLogin

/** `changesPasswords`: some realm can. */
export function accountEndpoints(changesPasswords: boolean): Endpoint[] {
  const show = async (request: PluginRequest) =>
    request.wantsPage ? { page: await pageOf(request) } : { json: await jsonOf(request) }
  return [
    { method: 'GET', path: '', does: 'serves the account page', handle: show },
    ...(changesPasswords ? [action('/password', 'changes the password', changePassword)] : []),
    action('/logins/end', 'ends logins of its user', endLogins),
  ]
}

function action(
  path: string,
  does: string,
  act: (request: PluginRequest, login: CurrentLogin) => Promise<Reply>,
): Endpoint {
  const handle = (request: PluginRequest) =>
    act(request, loginOf(request)).catch((error) => rejected(request, error, (failure) => pageOf(request, failure)))
  return { method: 'POST', path, does, handle }
}

function contentsOf(request: PluginRequest) {
  const login = loginOf(request)
  return Promise.all([request.accountParts(), ownLogins(login), hasChangeablePassword(request, login)])
}

async function jsonOf(request: PluginRequest): Promise<object> {
  const { principal, attributes } = request.subject
  const [parts, logins, canChangePassword] = await contentsOf(request)
  const added = Object.assign({ factors: [] }, ...parts.map(({ json }) => json))
  return { principal, attributes, ...added, logins, canChangePassword }
}

async function pageOf(request: PluginRequest, failure?: Failure): Promise<Page> {
  const t = texts(request)
  const { logoutUrl } = request.site
  const { displayName } = loginOf(request)
  const [parts, logins, hasPassword] = await contentsOf(request)
  const shown = NOTICES.get(request.query.get('notice'))
  const logOut = logoutUrl && form(logoutUrl, button(t('account.logOut'), { kind: 'secondary' }))
  const sections = [hasPassword && passwordSection(request, displayName, failure), parts.map(({ body }) => body)]
  return {
    title: t('account.title'),
    notice: shown && t(shown),
    ...shownOf(failure),
    wide: true,
    script: parts.flatMap(({ script }) => script ?? []),
    body: [
      html`<p>${t('account.who', { principal: displayName })}</p>\n`,
      logOut && html`<div class="actions">${logOut}</div>\n`,
      // One who was sent here to enrol must see why, on a phone's first screen.
      request.savedRequest ? sections.toReversed() : sections,
      loginsSection(request, logins),
    ],
  }
}
