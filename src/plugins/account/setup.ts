import { NewNames } from '../../accounts/new-names.js'
import { AllowAllCredentialsMatcher, SimpleCredentialsMatcher } from '../../authc/matchers/index.js'
import type { ObjectGraph } from '../../config/object-graph.js'
import type { PlugInContext, PlugInFactory } from '../../config/plug-ins/context.js'
import { StandIn } from '../../config/stand-in.js'
import { ConfigurationError } from '../../errors.js'
import { Outbox } from '../../plugin/mail/outbox.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import { JdbcRealm } from '../../realms/sql/jdbc-realm.js'
import { isDirectory } from '../../support/realm-hooks.js'
import { quote } from '../../support/text.js'
import { UserFilter } from '../../web/filters/user.js'
import { ClaimsRealm } from '../providers/claims-realm.js'
import { JwtRealm } from '../providers/tokens/jwt-realm.js'
import { MailedPages } from './mailed-pages.js'
import { Reset } from './reset.js'
import { SignUp } from './sign-up.js'

const NO_RESET =
  'no realm can reset a password. Give a JdbcRealm an emailQuery and a passwordUpdateQuery, defineRealm() a findByEmail and an update, or your own realm findByEmail() and setCredentials().'

/** Reset is on with `authc.mailer`, and sign-up with `authc.signUpRealm`. */
export const mailedPages: PlugInFactory = (context) => {
  const { graph, manager, authc, site } = context
  if (!authc) return undefined
  const [mailer, signUpRealm] = [settingOf(graph, authc, 'mailer'), settingOf(graph, authc, 'signUpRealm')]
  if (!mailer && !signUpRealm) return undefined
  const [mailerLine, signUpLine] = [graph.lineOf(authc, 'mailer'), graph.lineOf(authc, 'signUpRealm')]
  const lacks = (what: string) =>
    new ConfigurationError(`${signUpRealm ? 'sign-up' : 'reset by mail'} needs ${what}.`, {
      line: mailerLine ?? signUpLine,
    })
  const [mailFrom, credentials] = [settingOf(graph, authc, 'mailFrom'), settingOf(graph, manager, 'credentialStore')]
  if (!mailer) throw lacks('authc.mailer, to prove the address. Give it a nodemailer transport')
  if (!mailFrom || /\p{Cc}/u.test(mailFrom)) throw lacks('authc.mailFrom: the sender, on one line')
  if (!settingOf(graph, manager, 'publicUrl'))
    throw lacks('securityManager.publicUrl, for its links. Set it to where browsers reach the application')
  if (!credentials) throw lacks('securityManager.credentialStore, for its links. Use a SqlCredentialStore')

  const store = site.services.credentialStore ?? credentials
  const outbox = new Outbox(site, store, { ...authc, mailer, mailFrom })
  const pages: MailedPages[] = []
  if (reviewReset(context, Boolean(signUpRealm), mailerLine))
    pages.push(new MailedPages(new Reset(site, store), outbox, mailerLine))
  if (signUpRealm) {
    if (!graph.isOpaque(authc, 'signUpRealm')) reviewSignUp(context, signUpRealm, signUpLine)
    const steps = site.index.rules.flatMap((rule) => rule.plan)
    const named = steps.flatMap(({ source, args }) => (source instanceof UserFilter ? args : []))
    const names = new NewNames(site.services, signUpRealm, named)
    pages.push(new MailedPages(new SignUp(site, store, signUpRealm, names), outbox, signUpLine))
  }
  return pages
}

/** `shiro check` and `explain` take on trust what only the application has. Nothing runs there. */
function settingOf<Owner extends object, Name extends keyof Owner & string>(
  graph: ObjectGraph,
  owner: Owner,
  name: Name,
) {
  return graph.isOpaque(owner, name) ? (new StandIn() as Owner[Name]) : owner[name]
}

/** Says whether a realm can reset a password. */
function reviewReset({ graph, manager, warn }: PlugInContext, hasSignUp: boolean, line: number | undefined): boolean {
  const resetting = manager.realms.filter((realm) => realm.findByEmail && realm.setCredentials)
  for (const realm of resetting) requireHashingMatcher(graph, realm)
  // An object that the application supplies is a realm without being named in the file.
  if (resetting.length > 0 || (graph.lenient && !manager.realms.some((realm) => realm instanceof JdbcRealm)))
    return true
  if (graph.isOpaque(manager, 'realms')) return true
  if (!hasSignUp) throw new ConfigurationError(`authc.mailer is set, but ${NO_RESET}`, { line })
  warn('no-reset', NO_RESET, line)
  return false
}

function reviewSignUp({ graph, manager, warn }: PlugInContext, realm: Realm, line: number | undefined): void {
  const refuse = (reason: string) => new ConfigurationError(reason, { line })
  if (!manager.realms.includes(realm))
    throw refuse('signUpRealm is not in securityManager.realms, so its new users could not log in. Add it there.')
  if (!realm.createAccount)
    throw refuse(
      'signUpRealm cannot make accounts. Give a JdbcRealm a signUpQuery, defineRealm() a create, or your own realm createAccount().',
    )
  requireHashingMatcher(graph, realm)
  const mute = manager.realms.find((one) => one[isDirectory] && !one.hasAccount)
  if (mute) {
    const problem = `sign-up must not give away a name that realm ${quote(mute.name)} has, and cannot ask it`
    throw refuse(`${problem}. Give it a systemUsername and a systemPassword.`)
  }
  const bare = manager.realms.find(givesBareNames)
  if (bare) {
    const problem = `anybody could sign up under the name of a user of realm ${quote(bare.name)}, whose principalPrefix is empty`
    throw refuse(`${problem}. Give it a prefix. For tokens that the application signs itself, set ownTokens.`)
  }
  if (!realm.findByEmail) {
    const fix = 'Give a JdbcRealm an emailQuery, defineRealm() a findByEmail, or your own realm findByEmail()'
    warn('addresses-unknown', `sign-up cannot tell that an address already has an account. ${fix}.`, line)
  }
}

function givesBareNames(realm: Realm): boolean {
  if (!(realm instanceof ClaimsRealm) || realm.principalPrefix !== '' || realm.overridesAccountFor) return false
  return !(realm instanceof JwtRealm && realm.ownTokens)
}

/** An application's own matcher is tried when a password is set. */
export function requireHashingMatcher(graph: ObjectGraph, realm: Realm): void {
  const type = realm.credentialsMatcher?.constructor
  if (type !== SimpleCredentialsMatcher && type !== AllowAllCredentialsMatcher) return
  const problem = `new passwords are stored as hashes, which the ${type.name} of realm ${quote(realm.name)} does not verify`
  throw new ConfigurationError(`${problem}. Remove it: the default matcher takes both hashes and plain text.`, {
    line: graph.lineOf(realm, 'credentialsMatcher'),
  })
}
