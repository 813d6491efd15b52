// `express-shiro/plugin`. The built-in features use nothing else, and whatever is here is kept for good.

export type { AccountRef } from '../accounts/account.js'
export type { AddressHolder } from '../accounts/addresses.js'
export { isAddress } from '../accounts/addresses.js'
export type { Factor, FactorAccount, FactorsByName } from '../accounts/factor.js'
export type { Enrolment } from '../accounts/second-factors.js'
export type { AccountSpace, IsOurs, Origin } from '../accounts/space.js'
export { entryKey, entryOf, readEntry } from '../accounts/store/entries.js'
export type { AuthenticationInfo, LoginDetails, ProvedFactor } from '../authc/contracts.js'
export { type AuthenticationToken, BearerToken, UsernamePasswordToken } from '../authc/tokens.js'
export { WildcardPermission } from '../authz/wildcard-permission.js'
export {
  AuthenticationError,
  ConfigurationError,
  type ErrorCode,
  ExcessiveAttemptsError,
  ExpiredCredentialsError,
  IncorrectCredentialsError,
  InvalidRequestError,
  RefusedError,
  UnauthenticatedError,
  UnauthorizedError,
  UnavailableError,
  UnknownAccountError,
  WeakPasswordError,
} from '../errors.js'
export type { ActiveLogin } from '../login/login.js'
export { PreAuthenticatedToken } from '../login/pre-authenticated-token.js'
export { AuthorizingRealm, type Realm } from '../realms/authorizing-realm.js'
export type { CheckedPassword } from '../subject/checked-password.js'
export type { StoredPassword } from '../subject/passwords.js'
export type { SignUps } from '../subject/sign-ups.js'
export type { Awaitable } from '../support/awaitable.js'
export { derived } from '../support/derived.js'
export { isInstalled, lazyModule } from '../support/load-module.js'
export type { PluginLog } from '../support/log.js'
export { messageOf, quote } from '../support/text.js'
export type { Filter, Middleware } from '../web/http.js'
export { isLocalPath } from '../web/local-path.js'
export {
  alert,
  button,
  codes,
  field,
  form,
  hidden,
  type Item,
  link,
  linkButton,
  list,
  notice,
  section,
} from '../web/pages/controls.js'
export type { Fields } from '../web/pages/fields.js'
export { attributes, type Content, type Html, html, pageUrl, trustedHtml } from '../web/pages/html.js'
export { defineMessages } from '../web/pages/messages.js'
export type { LoginPart, Page } from '../web/pages/page.js'
export type { ProofDemand } from '../web/proofs/demand.js'
export type { AccountRecords } from './account-records.js'
export type { CurrentLogin } from './current-login.js'
export { definePlugin, type Plugin } from './define-plugin.js'
export { checkLogin, serveEndpoints } from './filters.js'
export * as hooks from './hooks.js'
export type { Link, Links } from './mail/links.js'
export type { Draft, Outbox } from './mail/outbox.js'
export type { AccountPart, Endpoint, Parts, SecondStep } from './parts.js'
export type { Reply } from './reply.js'
export type { PluginRequest } from './request.js'
export type { ConfigFile, Setup } from './setup.js'
export type { PluginSite } from './site.js'
export { stepTexts } from './step-texts.js'
export type { PluginStore } from './store.js'
