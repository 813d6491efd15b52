import type { Loaded } from '../config/load.js'
import { DefinedRealm } from '../realms/defined/defined-realm.js'
import { JdbcRealm } from '../realms/sql/jdbc-realm.js'
import { isTransparentRealm } from '../realms/text-realm.js'
import type { Warning } from '../support/log.js'
import { isDirectory } from '../support/realm-hooks.js'
import { MfaFilter } from '../web/filters/proof-filters.js'
import { findRules } from '../web/handle.js'
import { stepsFor } from '../web/rules/chain.js'
import { dryExchange } from './explain.js'

const OWN_PAGE =
  'second factors are on, and the login page is your own. If it is a form that authc takes, enrolled users are led on to the built-in second step. If it posts with a script, 401 with the code ERR_SHIRO_SECOND_FACTOR_REQUIRED now means: ask for a code, and post it to {login}/totp. If it calls subject.login(), it must catch SecondFactorRequiredError, and call subject.completeLogin(). See docs/second-factors.md.'

/** Second factors that nobody can enrol or give, and rules that nobody can pass. */
export function factorFindings(loaded: Loaded): Warning[] {
  return [impossibleMfa, missingPages, factorsWithoutPage].flatMap((find) => find(loaded))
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
  const mayBeOn =
    site.services.secondFactors.areOn || ['factors', 'realms'].some((name) => graph.isOpaque(manager, name))
  if (!rule || mayBeOn || !knowsOnlyPasswords || manager.realms.length === 0) return []
  const message = 'mfa admits nobody, because there is no second factor. Set securityManager.factors.'
  return [{ code: 'mfa-unreachable', message, line: rule.place.line }]
}

function missingPages({ graph, manager, site, host }: Loaded): Warning[] {
  if (host.steps.all.length === 0 || site.index.rules.length === 0) return []
  const line = graph.lineOf(manager, 'factors')
  const findings: Warning[] = []
  if (!site.parts.pages.authc.loginPage && site.takesPasswords)
    findings.push({ code: 'own-login-page', message: OWN_PAGE.replace('{login}', site.loginPath), line })
  // A factor may be given out elsewhere, as a card is.
  if (!host.parts.some(({ secondSteps, accountEndpoints }) => secondSteps?.length && accountEndpoints?.length))
    return findings
  const path = host.accountUrl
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

function factorsWithoutPage({ graph, manager, site, host }: Loaded): Warning[] {
  if (!site.parts.pages.authc.loginPage || graph.isOpaque(manager, 'factors')) return []
  if (manager.factors.every((factor) => host.steps.all.some((step) => step.factor === factor))) return []
  const message =
    'the built-in pages cannot ask for a factor of your own, so its users are told that the login failed. Give it a second step, as in docs/plugins.md. Or turn authc.loginPage off, and bring a login page.'
  return [{ code: 'factor-without-page', message, line: graph.lineOf(manager, 'factors') }]
}

const isMfa = ({ source }: { source: object }) => source instanceof MfaFilter && source.enabled
