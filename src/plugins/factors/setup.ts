import { SqlCredentialStore } from '../../accounts/store/sql-credential-store.js'
import { UsernamePasswordToken } from '../../authc/tokens.js'
import type { PlugInContext, PlugInFactory } from '../../config/plug-ins/context.js'
import { StandIn } from '../../config/stand-in.js'
import { ConfigurationError } from '../../errors.js'
import type { Realm } from '../../realms/authorizing-realm.js'
import { JdbcRealm } from '../../realms/sql/jdbc-realm.js'
import { isDirectory, useLog } from '../../support/realm-hooks.js'
import { quote } from '../../support/text.js'
import { RecentLoginFilter } from '../../web/filters/proof-filters.js'
import { builtInFactorsOf } from './built-in-factors.js'
import { logInAgainPlugIn, secondStepPlugIn } from './pages/login-plug-in.js'
import { PasskeyFactor } from './passkeys/passkey-factor.js'
import { relyingParty } from './passkeys/relying-party.js'
import { TotpFactor } from './totp/totp-factor.js'

export const factorsPlugIn: PlugInFactory = (context) => {
  const { graph, manager, site } = context
  const line = graph.lineOf(manager, 'factors')
  if (manager.factors.length > 0) checkFactors(context, line)
  const builtIn = builtInFactorsOf(site.services)
  if (builtIn && manager.credentialStore instanceof SqlCredentialStore)
    manager.credentialStore[useLog](site.services.log)
  const asksAgain = site.index.rules.some(({ plan }) => plan.some(({ source }) => source instanceof RecentLoginFilter))
  return [...(builtIn ? [secondStepPlugIn(builtIn, line)] : []), ...(builtIn || asksAgain ? [logInAgainPlugIn] : [])]
}

export function passwordRealms({ realms }: PlugInContext['manager']): Realm[] {
  const sample = new UsernamePasswordToken('name', 'password')
  return realms.filter((realm) => !(realm instanceof StandIn) && realm.supports(sample) === true)
}

function checkFactors(context: PlugInContext, line: number | undefined): void {
  const { graph, manager } = context
  checkNames(context, line)
  for (const type of [TotpFactor, PasskeyFactor]) {
    const [factor, another] = manager.factors.filter((one) => one instanceof type)
    if (!factor) continue
    if (another) throw new ConfigurationError(`securityManager.factors takes one ${type.name}.`, { line })
    if (!manager.credentialStore && !graph.isOpaque(manager, 'credentialStore')) {
      const fix = 'Define a SqlCredentialStore, and set securityManager.credentialStore to it'
      throw new ConfigurationError(`a ${type.name} needs a place for its data. ${fix}.`, { line })
    }
    try {
      if (factor instanceof TotpFactor) checkTotp(factor, context)
      if (factor instanceof PasskeyFactor) checkPasskeys(factor, context)
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error
      throw new ConfigurationError(error.reason, { line: graph.lineFor(factor, error.reason) ?? line })
    }
  }
}

/** Otherwise `ANN` could log in to ann's account as a user who has no factor. */
function checkNames({ graph, manager }: PlugInContext, line: number | undefined): void {
  for (const realm of passwordRealms(manager)) {
    if (graph.isOpaque(realm, 'accountQuery')) continue
    if (realm.exactNames === true || realm.givesStoredName === true || realm[isDirectory]) continue
    const fix =
      realm instanceof JdbcRealm
        ? 'Set its accountQuery, or exactNames = true if the database compares names exactly'
        : 'Have it answer with the name as it is stored, and set its givesStoredName = true, or exactNames = true if it compares names exactly'
    throw new ConfigurationError(
      `realm ${quote(realm.name)} may take a name as it was typed, so another spelling would get round its second factor. ${fix}.`,
      { line: graph.definitions.get(realm.name)?.line ?? line },
    )
  }
}

function checkTotp(factor: TotpFactor, { graph }: PlugInContext): void {
  if (factor.issuer?.includes(':')) throw new ConfigurationError('apps cannot show an issuer that has a colon.')
  if (!graph.isOpaque(factor, 'key') && !graph.isOpaque(Object(factor.key))) factor.keyRing()
}

function checkPasskeys(factor: PasskeyFactor, { graph, manager }: PlugInContext): void {
  if (graph.isOpaque(factor) || graph.isOpaque(manager, 'publicUrl')) return
  relyingParty(manager.publicUrl, factor.rpId, factor.otherOrigins)
}
