import type { Realm } from '../realms/authorizing-realm.js'
import type { SignUps } from '../subject/sign-ups.js'
import type { AccountRecords } from './account-records.js'
import type { Outbox } from './mail/outbox.js'
import type { Constructor } from './plugin-class.js'
import type { PluginSite } from './site.js'
import type { PluginStore } from './store.js'

/** An object of `[main]` or `objects`, or a built-in one. */
export interface NamedObject<T extends object> {
  readonly name: string
  readonly object: T
  readonly line: number | undefined
}

/** The configuration, once `[main]` has run and the rules are compiled. */
export interface ConfigFile {
  /** Only the file is read, as by `shiro check`, so what the application supplies is missing. */
  readonly isAlone: boolean
  /** The `sameSite` of the session's cookie, in lower case. */
  readonly sessionSameSite: string
  /** The settings of `authc`. Nothing if the file has made it a filter of another kind. */
  readonly authc: { readonly mailer: unknown; readonly signUpRealm: Realm | undefined } | undefined
  objectsOf<T extends object>(type: Constructor<T>): NamedObject<T>[]
  /** The filters of this type that a rule runs, each once, with the line of the first such rule. */
  filtersInUse<T extends object>(type: Constructor<T>): NamedObject<T>[]
  /** The line that set the property, else the one that made the object. */
  lineOf(object: object, property?: string): number | undefined
  /** While the file is read alone: the object, or this property of it, or else any of them, is the application's to give. */
  isUnknown(object: object, property?: string): boolean
  /** Sets a property. In an object that the application supplies, a reload that is rejected takes that back. */
  assign<T extends object, Name extends keyof T>(object: T, name: Name, value: T[Name]): void
  /** For what loads but is probably a mistake. It is logged at start-up, unless it is `onlyInCheck`. */
  warn(code: string, message: string, options?: { line?: number | undefined; onlyInCheck?: boolean }): void
}

/** For the error if the file lacks something: "`feature` needs ...", at `line`. */
export interface Need {
  readonly feature?: string
  readonly line?: number | undefined
}

/**
 * What a plug-in's `setup` is given. Each function throws a ConfigurationError if the file lacks what that needs, or if
 * `setup` has returned.
 */
export interface Setup {
  readonly site: PluginSite
  readonly file: ConfigFile
  /** The plug-in's own part of the credential store. */
  store(need?: Need): PluginStore
  /** The plug-in's one value for each account, in that store. A second call throws. */
  records<Value>(need?: Need): AccountRecords<Value>
  /** Mail by `authc.mailer`, and the links in it. */
  outbox(need?: Need): Outbox
  signUps(realm: Realm, need?: Need): SignUps
  /** For a plug-in that stores passwords in this realm: sees that its matcher will verify them. */
  needHashing(realm: Realm): void
}
