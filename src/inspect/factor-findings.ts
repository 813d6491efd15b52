import type { Loaded } from '../config/load.js'
import { FactorBook } from '../plugins/factors/factor-book.js'
import { PasskeyFactor } from '../plugins/factors/passkeys/passkey-factor.js'
import { RecoveryCodes } from '../plugins/factors/recovery-codes.js'
import { passwordRealms } from '../plugins/factors/setup.js'
import { StoredFactor } from '../plugins/factors/stored-factor.js'
import { DefinedRealm } from '../realms/defined/defined-realm.js'
import { JdbcRealm } from '../realms/sql/jdbc-realm.js'
import { isTransparentRealm } from '../realms/text-realm.js'
import type { Warning } from '../support/log.js'
import { isDirectory } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import { MfaFilter } from '../web/filters/proof-filters.js'
import { findRules } from '../web/handle.js'
import { accountUrls } from '../web/proofs/lead-to-proof.js'
import { stepsFor } from '../web/rules/chain.js'
import { dryExchange } from './explain.js'

const OWN_PAGE =
  'second factors are on, and the login page is your own. If it is a form that authc takes, enrolled users are led on to the built-in second step. If it posts with a script, 401 with the code ERR_SHIRO_SECOND_FACTOR_REQUIRED now means: ask for a code, and post it to {login}/totp. If it calls subject.login(), it must catch SecondFactorRequiredError, and call subject.completeLogin(). See docs/second-factors.md.'

/** Second factors that nobody can enrol or give, and rules that nobody can pass. */
export function factorFindings(loaded: Loaded): Warning[] {
  return [unusedFactors, impossibleMfa, missingPages, factorsWithoutPage, silentRealms].flatMap((find) => find(loaded))
}

function unusedFactors({ graph, manager }: Loaded): Warning[] {
  if (graph.isOpaque(manager, 'factors')) return []
  return [...graph.definitions.values()]
    .filter(({ object }) => object instanceof StoredFactor && !(manager.factors as unknown[]).includes(object))
    .map(({ name, line }) => ({
      code: 'unused-object',
      message: `securityManager.factors does not name ${quote(`$${name}`)}, so nobody is asked for it. Add it there, or remove it.`,
      line,
    }))
}

function impossibleMfa({ graph, manager, site }: Loaded): Warning[] {
  const rule = site.index.rules.find(({ plan }) => plan.some(isMfa))
  // Any other realm may say how its user was proved.
  const knowsOnlyPasswords = manager.realms.every(
    (realm) =>
      isTransparentRealm(realm) ||
      realm.constructor === JdbcRealm ||
      realm instanceof DefinedRealm ||
      realm[isDirectory],
  )
  const mayBeOn = manager.factors.length > 0 || ['factors', 'realms'].some((name) => graph.isOpaque(manager, name))
  if (!rule || mayBeOn || !knowsOnlyPasswords || manager.realms.length === 0) return []
  const message = 'mfa admits nobody, because there is no second factor. Set securityManager.factors.'
  return [{ code: 'mfa-unreachable', message, line: rule.place.line }]
}

function missingPages({ graph, manager, site }: Loaded): Warning[] {
  if (!FactorBook.of(site.services) || site.index.rules.length === 0) return []
  const line = graph.lineOf(manager, 'factors')
  const findings: Warning[] = []
  if (!site.parts.pages.authc.loginPage && site.takesPasswords)
    findings.push({ code: 'own-login-page', message: OWN_PAGE.replace('{login}', site.loginPath), line })
  const path = accountUrls.get(site)
  if (path === undefined) {
    const message = 'nobody can add a second factor, because no rule runs account. Add "/account/** = authc, account".'
    return [...findings, { code: 'no-account-page', message, line }]
  }
  const exchange = dryExchange(site, { path })
  findRules(exchange)
  const guard = stepsFor(exchange).find(isMfa)
  const message = 'mfa guards the account page, where users add their first factor. Give the page a rule without it.'
  return guard ? [...findings, { code: 'mfa-unreachable', message, line: guard.rule?.line }] : findings
}

function factorsWithoutPage({ graph, manager, site }: Loaded): Warning[] {
  if (!site.parts.pages.authc.loginPage || graph.isOpaque(manager, 'factors')) return []
  if (manager.factors.every((factor) => factor instanceof StoredFactor || factor instanceof RecoveryCodes)) return []
  const message =
    'the built-in pages cannot ask for a factor of your own, so its users are told that the login failed. Turn authc.loginPage off, and bring a login page. See docs/second-factors.md.'
  return [{ code: 'factor-without-page', message, line: graph.lineOf(manager, 'factors') }]
}

function silentRealms({ graph, manager }: Loaded): Warning[] {
  if (!manager.factors.some((factor) => factor instanceof PasskeyFactor)) return []
  return passwordRealms(manager)
    .filter((realm) => !realm.hasAccount && !graph.isOpaque(realm))
    .map(({ name }) => ({
      code: 'passkey-needs-password',
      message: `realm ${quote(name)} cannot say whether an account may log in, so its users' passkeys work only after a password. Give it hasAccount(), or a directory an account to search with.`,
      line: graph.definitions.get(name)?.line,
    }))
}

const isMfa = ({ source }: { source: object }) => source instanceof MfaFilter && source.enabled
