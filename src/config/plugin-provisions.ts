import type { CredentialStore } from '../accounts/store/credential-store.js'
import { AllowAllCredentialsMatcher, SimpleCredentialsMatcher } from '../authc/matchers/index.js'
import { ConfigurationError } from '../errors.js'
import { AccountRecords } from '../plugin/account-records.js'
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

/** Gives each plug-in of one configuration what it asks for, and says what the file lacks for that. */
export class Provisions {
  #outbox: Outbox | undefined

  constructor(
    private readonly assembly: Assembly,
    private readonly site: PluginSite,
    private readonly file: ConfigFile,
  ) {}

  /** `whose` names the plug-in in errors, and its keys in the credential store begin with `prefix`. */
  setupFor(whose: string, prefix: string): Setup {
    const { services } = this.assembly.site
    const lacking =
      ({ feature = whose, line }: Need = {}) =>
      (what: string) =>
        new ConfigurationError(`${feature} needs ${what}.`, { line })
    const store = (need?: Need) => new PluginStore(this.#store(lacking(need), 'data'), prefix)
    return {
      site: this.site,
      file: this.file,
      store,
      records<Value>(need?: Need) {
        const records = new AccountRecords<Value>(store(need), services)
        services.accounts.onForget((account) => records.remove(account))
        return records
      },
      outbox: (need) => (this.#outbox ??= this.#newOutbox(lacking(need))),
      signUps: (realm, need) => this.#signUps(realm, need?.line, lacking(need)),
      needHashing: (realm) => this.#needHashing(realm),
    }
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
