import type { CredentialStore } from '../accounts/store/credential-store.js'
import { AllowAllCredentialsMatcher, SimpleCredentialsMatcher } from '../authc/matchers/index.js'
import { ConfigurationError } from '../errors.js'
import { AccountRecords } from '../plugin/account-records.js'
import { readParts } from '../plugin/check-parts.js'
import type { Plugin } from '../plugin/define-plugin.js'
import type { NamedParts } from '../plugin/host.js'
import { voidLinksOf } from '../plugin/mail/links.js'
import { Outbox } from '../plugin/mail/outbox.js'
import type { ConfigFile, Need, Setup } from '../plugin/setup.js'
import type { PluginSite } from '../plugin/site.js'
import { PluginStore } from '../plugin/store.js'
import type { Realm } from '../realms/authorizing-realm.js'
import { SignUps } from '../subject/sign-ups.js'
import { isDirectory } from '../support/realm-hooks.js'
import { quote } from '../support/text.js'
import type { Mailer } from '../web/filters/form.js'
import { UserFilter } from '../web/filters/user.js'
import { type Assembly, authcOf } from './plugin-file.js'

const IDLE_MAILER =
  'authc.mailer is set, but no plug-in sends mail, and no realm can reset a password. Give a JdbcRealm an emailQuery and a passwordUpdateQuery, defineRealm() a findByEmail and an update, or your own realm findByEmail() and setCredentials().'

/** What one plug-in's `setup` has done so far. */
interface Taken {
  isOver: boolean
  records?: Pick<AccountRecords<unknown>, 'mayHoldFactors' | 'remove'>
}

/** Gives each plug-in of one configuration what it asks for, and says what the file lacks for that. */
export class Provisions {
  #outbox: Outbox | undefined

  constructor(
    private readonly assembly: Assembly,
    private readonly site: PluginSite,
    private readonly file: ConfigFile,
  ) {}

  /** Runs the plug-in's `setup`, and gives its parts. */
  setUp(plugin: Plugin, isBuiltIn: boolean): NamedParts[] {
    const { services } = this.assembly.site
    const whose = `the plug-in ${quote(plugin.name)}`
    // So an application's plug-in can never reach what the core keeps, or a built-in one of a later release.
    const prefix = `${isBuiltIn ? '' : 'plugin:'}${plugin.name}:`
    const taken: Taken = { isOver: false }
    const given = [plugin.setup?.(this.#setupFor(whose, prefix, taken)) ?? []].flat()
    const parts = given.map((one) => ({ name: whose, ...readParts(one, whose) }))
    taken.isOver = true
    if (taken.records) taken.records.mayHoldFactors = this.#bringsFactor(plugin, parts)
    // What it kept under an earlier file must go too, although this one does not turn it on.
    const store = isBuiltIn ? undefined : services.credentialStore
    const records = taken.records ?? (store && new AccountRecords(new PluginStore(store, prefix), services))
    if (records) services.accounts.onForget((account) => records.remove(account))
    return parts
  }

  /** For when every plug-in is set up. */
  refuseIdleMailer(): void {
    const { graph } = this.assembly
    const authc = authcOf(graph)
    if (this.#outbox || !authc || !this.#isSet(authc, 'mailer')) return
    throw new ConfigurationError(IDLE_MAILER, { line: graph.lineOf(authc, 'mailer') })
  }

  /** `whose` names the plug-in in errors, and its keys in the credential store begin with `prefix`. */
  #setupFor(whose: string, prefix: string, taken: Taken): Setup {
    const lacking =
      ({ feature = whose, line }: Need = {}) =>
      (what: string) =>
        new ConfigurationError(`${feature} needs ${what}.`, { line })
    const store = (need?: Need) => new PluginStore(this.#store(lacking(need), 'data'), prefix)
    const records = <Value>(need?: Need) => {
      if (taken.records)
        throw new ConfigurationError(
          `${whose} calls records() twice, and has one value for each account. Call it once.`,
        )
      const made = new AccountRecords<Value>(store(need), this.assembly.site.services)
      taken.records = made
      return made
    }
    const early =
      <Args extends unknown[], Result>(name: keyof Setup, give: (...args: Args) => Result) =>
      (...args: Args) => {
        if (!taken.isOver) return give(...args)
        throw new ConfigurationError(`${whose} calls ${name}() after its setup. Call it there, and keep the result.`)
      }
    return {
      site: this.site,
      file: this.file,
      store: early('store', store),
      records: <Value>(need?: Need) => early('records', records<Value>)(need),
      outbox: early('outbox', (need) => (this.#outbox ??= this.#newOutbox(lacking(need)))),
      signUps: early('signUps', (realm, need) => this.#signUps(realm, need?.line, lacking(need))),
      needHashing: early('needHashing', (realm) => this.#needHashing(realm)),
    }
  }

  #bringsFactor({ classes = [] }: Plugin, parts: readonly NamedParts[]): boolean {
    const isIts = (factor: object) => classes.some(({ type }) => factor instanceof type)
    return parts.some(({ secondSteps }) => secondSteps?.length) || this.assembly.manager.factors.some(isIts)
  }

  /** While the file is read alone, a stand-in is in its place, and nothing runs. */
  #isSet<Owner extends object>(owner: Owner, name: keyof Owner & string): boolean {
    return Boolean(owner[name]) || this.assembly.graph.isOpaque(owner, name)
  }

  #store(lacks: (what: string) => Error, purpose: string): CredentialStore {
    const { manager, site } = this.assembly
    if (this.#isSet(manager, 'credentialStore')) return site.services.credentialStore as CredentialStore
    throw lacks(`securityManager.credentialStore, for its ${purpose}. Use a SqlCredentialStore`)
  }

  #newOutbox(lacks: (what: string) => Error): Outbox {
    const { graph, manager, site } = this.assembly
    const authc = authcOf(graph)
    if (!authc || !this.#isSet(authc, 'mailer'))
      throw lacks('authc.mailer, to prove the address. Give it a nodemailer transport')
    const { mailFrom = '' } = authc
    if (!this.#isSet(authc, 'mailFrom') || /\p{Cc}/u.test(mailFrom))
      throw lacks('authc.mailFrom: the sender, on one line')
    if (!this.#isSet(manager, 'publicUrl'))
      throw lacks('securityManager.publicUrl, for its links. Set it to where browsers reach the application')
    const store = this.#store(lacks, 'links')
    const { accounts, space } = site.services
    accounts.onForget((account) => voidLinksOf(store, space.name, account))
    return new Outbox(site, store, { ...authc, mailer: authc.mailer as Mailer, mailFrom })
  }

  #signUps(realm: Realm, line: number | undefined, lacks: (what: string) => Error): SignUps {
    const { site } = this.assembly
    this.#store(lacks, 'new accounts')
    if (realm && !this.file.isUnknown(realm, 'name')) this.#reviewSignUp(realm, line)
    const steps = site.index.rules.flatMap((rule) => rule.plan)
    return new SignUps(
      site.services,
      realm,
      steps.flatMap(({ source, args }) => (source instanceof UserFilter ? args : [])),
    )
  }

  #reviewSignUp(realm: Realm, line: number | undefined): void {
    const { manager, warn } = this.assembly
    const refuse = (reason: string) => new ConfigurationError(reason, { line })
    if (!manager.realms.includes(realm))
      throw refuse('signUpRealm is not in securityManager.realms, so its new users could not log in. Add it there.')
    if (!realm.createAccount) {
      const fix = 'Give a JdbcRealm a signUpQuery, defineRealm() a create, or your own realm createAccount()'
      throw refuse(`signUpRealm cannot make accounts. ${fix}.`)
    }
    this.#needHashing(realm)
    const mute = manager.realms.find((one) => one[isDirectory] && !one.hasAccount)
    if (mute) {
      const problem = `sign-up must not give away a name that realm ${quote(mute.name)} has, and cannot ask it`
      throw refuse(`${problem}. Give it a systemUsername and a systemPassword.`)
    }
    if (!realm.findByEmail) {
      const fix = 'Give a JdbcRealm an emailQuery, defineRealm() a findByEmail, or your own realm findByEmail()'
      warn('addresses-unknown', `sign-up cannot tell that an address already has an account. ${fix}.`, line)
    }
  }

  /** An application's own matcher is tried when a password is set. */
  #needHashing(realm: Realm): void {
    const type = realm.credentialsMatcher?.constructor
    if (type !== SimpleCredentialsMatcher && type !== AllowAllCredentialsMatcher) return
    const problem = `new passwords are stored as hashes, which the ${type.name} of realm ${quote(realm.name)} does not verify`
    throw new ConfigurationError(`${problem}. Remove it: the default matcher takes both hashes and plain text.`, {
      line: this.assembly.graph.lineOf(realm, 'credentialsMatcher'),
    })
  }
}
