import { sampleCredentials } from '../authc/password-check.js'
import { ConfigurationError } from '../errors.js'
import { atEntry, inFile, type Reading, warnOfLineBreaks } from '../ini/reading.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { TextConfigurationRealm } from '../realms/text-realm.js'
import type { SecurityManager } from '../subject/security-manager.js'
import type { Warn } from '../support/log.js'
import { quote } from '../support/text.js'
import { IniRealm } from './classes/core.js'
import type { Definition, ObjectGraph } from './object-graph.js'
import { locateFile, readSections, type Sections } from './source.js'

const isRealm = (object: unknown): object is Realm =>
  typeof (object as Realm | null)?.getAuthenticationInfo === 'function'

export function fillRealm(realm: TextConfigurationRealm, sections: Sections, reading: Reading): void {
  realm.book.addRoles(sections.roles, reading)
  realm.book.addUsers(sections.users, reading)
}

/** Names the realms, reads those that have a file of their own, and gives the manager its list. */
export function assembleRealms(
  graph: ObjectGraph,
  manager: SecurityManager,
  iniRealm: IniRealm,
  folder: string,
  reading: Reading,
): void {
  const defined = [...graph.definitions.values()].filter(({ object }) => isRealm(object))
  for (const { name, object, line } of defined) {
    const realm = object as Realm & { name: string }
    atEntry({ key: name, line }, () => {
      if (!realm.name) graph.assign(realm, 'name', name)
    })
    if (realm instanceof IniRealm && realm.resourcePath)
      readResource(realm, graph.lineOf(realm, 'resourcePath'), folder, reading)
  }
  const hasEntries = iniRealm.book.accounts.size + iniRealm.book.roles.size > 0
  if (!graph.wasAssigned(manager, 'realms') && !graph.wasAssigned(manager, 'realm')) {
    const others = defined.filter(({ object }) => object !== iniRealm).map(({ object }) => object as Realm)
    manager.realms = [...(hasEntries && graph.get('iniRealm') === iniRealm ? [iniRealm] : []), ...others]
  }
  manager.realms = [...new Set(manager.realms)]
  const line = graph.lineOf(manager, graph.wasAssigned(manager, 'realms') ? 'realms' : 'realm')
  if (iniRealm.book.accounts.size > 0 && !manager.realms.includes(iniRealm) && !graph.used.has('iniRealm')) {
    reading.warn(
      'unused-users',
      'nobody in [users] can log in, because securityManager.realms does not name $iniRealm.',
      line,
    )
  }
  checkRealms(manager.realms, defined, line)
  for (const realm of manager.realms) if (realm instanceof TextConfigurationRealm) offerSample(realm)
}

function readResource(realm: IniRealm, line: number | undefined, folder: string, reading: Reading): void {
  try {
    const { file, path, folder: own } = locateFile(realm.resourcePath ?? '', folder)
    const warn: Warn = (code, message, at) => reading.warn(code, `${file}:${at}: ${message}`, line)
    const sections = inFile(file, () => readSections({}, path, warn))
    const inResource = { variables: reading.variables.from(own), warn }
    inFile(file, () => fillRealm(realm, sections, inResource))
    warnOfLineBreaks([sections.users, sections.roles], inResource)
    const [unread] = [...sections.main, ...sections.filters, ...sections.urls]
    if (unread) warn('no-effect', 'only [users] and [roles] are read from this file.', unread.line)
  } catch (error) {
    if (!(error instanceof ConfigurationError) || error.line !== undefined) throw error
    throw new ConfigurationError(error.reason, { line })
  }
}

function checkRealms(realms: readonly Realm[], defined: readonly Definition[], listLine: number | undefined): void {
  const names = new Set<string>()
  for (const realm of realms) {
    const line = defined.find(({ object }) => object === realm)?.line ?? listLine
    const fail = (reason: string) => new ConfigurationError(reason, { line })
    if (typeof realm.name !== 'string' || realm.name === '') throw fail('a realm needs a name.')
    if (typeof realm.supports !== 'function') throw fail(`the realm ${quote(realm.name)} needs supports(token).`)
    // Sessions and caches tell realms apart by name.
    if (names.has(realm.name)) throw fail(`two realms are named ${quote(realm.name)}. Set the name of one.`)
    names.add(realm.name)
  }
}

/** An unknown name must cost what a wrong password does, from the first login on. */
function offerSample(realm: TextConfigurationRealm): void {
  let sample: string | undefined
  for (const { password } of realm.book.accounts.values()) {
    sample = password[0] === '$' ? password : (sample ?? password)
    if (password[0] === '$') break
  }
  if (sample) sampleCredentials.set(realm, sample)
}
