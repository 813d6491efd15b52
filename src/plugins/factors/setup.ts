import {
  type ConfigFile,
  ConfigurationError,
  type Factor,
  type Parts,
  type PluginSite,
  quote,
  type Setup,
  UsernamePasswordToken,
} from '../../plugin/index.js'
import { FactorBook } from './factor-book.js'
import { accountEndpoints, accountPart } from './pages/account-part.js'
import type { FactorsInUse } from './pages/account-section.js'
import { codeStep } from './pages/code-step.js'
import { passkeyLoginPart, passkeyOptions, passkeyStep } from './pages/passkey-login.js'
import { PasskeyFactor } from './passkeys/passkey-factor.js'
import { relyingParty } from './passkeys/relying-party.js'
import { RecoveryCodes } from './recovery-codes.js'
import { bookOf, StoredFactor } from './stored-factor.js'
import { TotpFactor } from './totp/totp-factor.js'

export function setUp({ site, file, store }: Setup): Parts | undefined {
  const { securityManager: manager } = site
  const line = file.lineOf(manager, 'factors')
  warnOfUnused(site, file)
  const totp = onlyOne(manager.factors, TotpFactor, line)
  const passkeys = onlyOne(manager.factors, PasskeyFactor, line)
  const ours = [totp, passkeys].filter((factor) => factor !== undefined)
  if (ours.length === 0) return undefined
  if (!manager.credentialStore && !file.isUnknown(manager, 'credentialStore')) {
    const fix = 'Define a SqlCredentialStore, and set securityManager.credentialStore to it'
    throw new ConfigurationError(`a ${totp ? 'TotpFactor' : 'PasskeyFactor'} needs a place for its data. ${fix}.`, {
      line,
    })
  }
  if (totp) atItsLine(file, totp, line, () => checkTotp(totp, file))
  if (passkeys) atItsLine(file, passkeys, line, () => checkPasskeys(passkeys, site, file))
  const book = new FactorBook(site, store())
  for (const factor of ours) file.assign<StoredFactor, typeof bookOf>(factor, bookOf, book)
  const on: FactorsInUse = { book, totp, passkeys }
  return {
    name: 'securityManager.factors',
    line,
    secondSteps: [
      ...(totp ? [codeStep('totp', totp)] : []),
      ...(passkeys ? [passkeyStep(passkeys)] : []),
      codeStep('recovery', new RecoveryCodes(book, ours)),
    ],
    endpoints: passkeys ? [passkeyOptions(passkeys)] : [],
    loginPart: (request) => passkeys && passkeyLoginPart(request, passkeys),
    accountEndpoints: accountEndpoints(on),
    accountPart: (request) => accountPart(request, on),
  }
}

function warnOfUnused({ securityManager: manager }: PluginSite, file: ConfigFile): void {
  if (file.isUnknown(manager, 'factors')) return
  for (const { name, object, line } of file.objectsOf(StoredFactor)) {
    if (manager.factors.some((factor: object) => factor === object)) continue
    const problem = `securityManager.factors does not name ${quote(`$${name}`)}, so nobody is asked for it`
    file.warn('unused-object', `${problem}. Add it there, or remove it.`, { line })
  }
}

function onlyOne<T>(factors: readonly Factor[], type: new () => T, line: number | undefined): T | undefined {
  const [factor, another] = factors.filter((one): one is Factor & T => one instanceof type)
  if (another) throw new ConfigurationError(`securityManager.factors takes one ${type.name}.`, { line })
  return factor
}

/** Gives an error the line of the property that it names. */
function atItsLine(file: ConfigFile, factor: object, otherwise: number | undefined, check: () => void): void {
  try {
    check()
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error
    const property = Object.keys(factor).find((name) => error.reason.includes(name))
    throw new ConfigurationError(error.reason, { line: file.lineOf(factor, property) ?? otherwise })
  }
}

function checkTotp(factor: TotpFactor, file: ConfigFile): void {
  if (factor.issuer?.includes(':')) throw new ConfigurationError('apps cannot show an issuer that has a colon.')
  if (!file.isUnknown(factor, 'key') && !file.isUnknown(Object(factor.key))) factor.keyRing()
}

function checkPasskeys(factor: PasskeyFactor, { securityManager: manager }: PluginSite, file: ConfigFile): void {
  if (!file.isUnknown(factor) && !file.isUnknown(manager, 'publicUrl'))
    relyingParty(manager.publicUrl, factor.rpId, factor.otherOrigins)
  const sample = new UsernamePasswordToken('name', 'password')
  for (const realm of manager.realms) {
    if (file.isUnknown(realm) || realm.hasAccount || realm.supports(sample) !== true) continue
    file.warn(
      'passkey-needs-password',
      `realm ${quote(realm.name)} cannot say whether an account may log in, so its users' passkeys work only after a password. Give it hasAccount(), or a directory an account to search with.`,
      { line: file.lineOf(realm) },
    )
  }
}
