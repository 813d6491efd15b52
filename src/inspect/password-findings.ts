import {
  decoyCredentials,
  judgeStoredPassword,
  type PasswordVerdict,
  readsBareHashes,
} from '../authc/matchers/index.js'
import { IniRealm } from '../config/classes/core.js'
import type { Loaded } from '../config/load.js'
import { TextConfigurationRealm } from '../realms/text-realm.js'
import type { Warning } from '../support/log.js'
import { quote } from '../support/text.js'

const REPLACE = 'Replace it with the output of "npx shiro hash -p".'

const PROBLEMS: Partial<Record<PasswordVerdict, [code: string, problem: string]>> = {
  plain: ['plain-password', 'is in plain text'],
  weak: ['weak-hash', 'has a hash that is quick to guess against'],
  unusable: ['unusable-password', 'can never match: it is malformed, or not what the credentialsMatcher reads'],
}

/** The passwords in the file whose verdict is one of `wanted`. */
export function passwordFindings({ manager, graph }: Loaded, wanted: readonly PasswordVerdict[]): Warning[] {
  const findings: Warning[] = []
  for (const realm of manager.realms) {
    const matcher = realm.credentialsMatcher
    if (graph.isOpaque(realm, 'credentialsMatcher') || (matcher && graph.isOpaque(matcher))) continue
    if (realm instanceof TextConfigurationRealm) {
      const elsewhere =
        realm instanceof IniRealm && realm.resourcePath ? graph.lineOf(realm, 'resourcePath') : undefined
      for (const [name, { password, passwordFromVariable, line }] of realm.book.accounts) {
        const verdict = judgeStoredPassword(matcher, password)
        const [code, problem] = (wanted.includes(verdict) && PROBLEMS[verdict]) || []
        if (!code || (verdict === 'plain' && passwordFromVariable)) continue
        const message = `the password of ${quote(name)} ${problem}. ${REPLACE}`
        findings.push({ code, message, line: elsewhere ?? line ?? graph.lineOf(realm, 'userDefinitions') })
      }
    } else if (wanted.includes('weak') && readsBareHashes(matcher) && !realm.upgradeCredentials) {
      if (judgeStoredPassword(matcher, decoyCredentials(matcher)) !== 'weak') continue
      const message = `the realm ${quote(realm.name)} keeps hashes that are quick to guess against. Have them upgraded at login.`
      findings.push({ code: 'weak-hash', message, line: graph.lines.get(matcher) })
    }
  }
  return findings
}
