import type { Loaded } from '../config/load.js'
import type { Warning } from '../support/log.js'
import { directoryFindings, unappliedRoles } from './directory-findings.js'
import { factorFindings } from './factor-findings.js'
import { grantFindings } from './grant-findings.js'
import { hierarchyFindings } from './hierarchy-findings.js'
import { pageFindings } from './page-findings.js'
import { passwordFindings } from './password-findings.js'
import { disabledGuards, emptyAddressLists, hiddenRules, missingCatchAll, openSubpaths } from './rule-findings.js'
import { secretFindings, sessionSecretFindings } from './secret-findings.js'
import { outlivedTimeouts } from './session-findings.js'

/** `forHttp`: the rules will guard requests. */
export type Finder = (loaded: Loaded, forHttp: boolean) => readonly Warning[]

/** Logged at start-up, and given by `check`. */
export const AT_STARTUP: readonly Finder[] = [
  (loaded) => loaded.warnings,
  hiddenRules,
  missingCatchAll,
  openSubpaths,
  pageFindings,
  factorFindings,
  grantFindings,
  directoryFindings,
  hierarchyFindings,
  emptyAddressLists,
  (loaded) => passwordFindings(loaded, ['unusable']),
  sessionSecretFindings,
  (loaded, forHttp) => (forHttp ? outlivedTimeouts(loaded) : []),
]

export const ONLY_IN_CHECK: readonly Finder[] = [
  (loaded) => passwordFindings(loaded, ['plain', 'weak']),
  secretFindings,
  (loaded) => loaded.advice,
  disabledGuards,
  unappliedRoles,
  outlivedTimeouts,
]

/** The codes which mean that something does not work as written, or lets anybody in. */
export const ERRORS: ReadonlySet<string> = new Set([
  'unreachable-rule',
  'login-unreachable',
  'unauthorized-url-unreachable',
  'unknown-role',
  'unknown-permission',
  'unknown-user',
  'unknown-parameter',
  'no-authorized-ips',
  'unusable-password',
  'allow-all-credentials',
  'filter-disabled',
  'mfa-unreachable',
])
