import { ConfigurationError, type Parts, type Realm, type Setup } from '../../plugin/index.js'
import { AccountFilter } from './account-filter.js'
import { accountEndpoints } from './account-page.js'
import { MailedPages } from './mailed-pages.js'
import { Reset } from './reset.js'
import { SignUp } from './sign-up.js'

const NO_RESET =
  'no realm can reset a password. Give a JdbcRealm an emailQuery and a passwordUpdateQuery, defineRealm() a findByEmail and an update, or your own realm findByEmail() and setCredentials().'

export function setUp(setup: Setup): Parts[] {
  return [...accountPage(setup), ...mailedPages(setup)]
}

function accountPage({ site, file, needHashing }: Setup): Parts[] {
  const [first, second] = file.filtersInUse(AccountFilter)
  if (!first) return []
  if (second) {
    const reason = `${first.name} and ${second.name} are both account filters, and there is one account page. Keep one.`
    throw new ConfigurationError(reason, { line: second.line })
  }
  const { object: filter } = first
  const writers = site.securityManager.realms.filter((realm) => realm.setCredentials)
  for (const realm of writers) needHashing(realm)
  const served = { filter, url: filter.url, endpoints: accountEndpoints(writers.length > 0), isAccountPage: true }
  return [{ name: 'the account page', line: file.lineOf(filter, 'url') ?? first.line, serves: [served] }]
}

function mailedPages(setup: Setup): Parts[] {
  const { site, file } = setup
  const { authc } = file
  if (!authc) return []
  const isSet = (name: 'mailer' | 'signUpRealm') => Boolean(authc[name]) || file.isUnknown(authc, name)
  const hasSignUp = isSet('signUpRealm')
  if (!isSet('mailer') && !hasSignUp) return []
  const [mailerLine, signUpLine] = [file.lineOf(authc, 'mailer'), file.lineOf(authc, 'signUpRealm')]
  const hasReset = canReset(setup)
  // The mailer is then another plug-in's, or the core stops start-up.
  if (!hasReset && !hasSignUp) return []
  const outbox = setup.outbox({ feature: hasSignUp ? 'sign-up' : 'reset by mail', line: mailerLine ?? signUpLine })
  const parts: Parts[] = []
  if (hasReset) parts.push(new MailedPages(new Reset(site, outbox), outbox).parts(mailerLine))
  else file.warn('no-reset', NO_RESET, { line: mailerLine })
  if (hasSignUp) {
    const signUps = setup.signUps(authc.signUpRealm as Realm, { line: signUpLine })
    parts.push(new MailedPages(new SignUp(site, outbox, signUps), outbox).parts(signUpLine))
  }
  return parts
}

function canReset({ site, file, needHashing }: Setup): boolean {
  const { securityManager: manager } = site
  const resetting = manager.realms.filter((realm) => realm.findByEmail && realm.setCredentials)
  for (const realm of resetting) needHashing(realm)
  // An object that the application supplies is a realm without being named in the file.
  const mayBeSupplied = file.isAlone && !manager.realms.some((realm) => 'emailQuery' in realm)
  return resetting.length > 0 || mayBeSupplied || file.isUnknown(manager, 'realms')
}
