import { UnavailableError } from '../errors.js'
import type { Log } from '../support/log.js'
import { quote } from '../support/text.js'
import type { CredentialStore } from './store/credential-store.js'
import { entryOf, readEntry } from './store/entries.js'
import { updateEntry } from './store/update-entry.js'

/** Who made a record. One from before account spaces has none. */
export interface Origin {
  readonly application: string
  readonly space?: string | undefined
}

export type IsOurs = (origin: Origin | undefined) => boolean

const MEMBERS_KEY = 'account:spaces'

const membersIn = (text: string | undefined): Origin[] =>
  text === undefined ? [] : readEntry<{ members: Origin[] }>(text, ({ members }) => Array.isArray(members)).members

function describe(application: string): string {
  const name = quote(application.slice(application.indexOf(':') + 1))
  if (application.startsWith('id:')) return `the applicationId ${name}`
  return `no applicationId and ${application ? `the session cookie ${name}` : 'the default session cookie'}`
}

/** `securityManager.accountSpace`: which records in a shared store are about this application's people. */
export class AccountSpace {
  readonly origin: Origin
  /** What this application would be known by without its `applicationId`, and so may have been. */
  readonly #withoutId: string
  #isDeclared = false

  /** @internal */
  constructor(
    readonly name: string | undefined,
    { application, withoutId }: Record<'application' | 'withoutId', string>,
    private readonly store: CredentialStore | undefined,
    private readonly log: Log,
  ) {
    this.origin = { application, space: name }
    this.#withoutId = withoutId
  }

  /**
   * Gives the test for records with these origins. A space adopts what has no origin, and what each of its applications
   * made before it had a space.
   */
  async ownership(origins: readonly (Origin | undefined)[]): Promise<IsOurs> {
    const { name } = this
    const applications = [this.origin.application]
    const isOurs: IsOurs = (origin) =>
      !origin || (origin.space === undefined ? applications.includes(origin.application) : origin.space === name)
    if (name !== undefined) await this.declare()
    if (name !== undefined && origins.some((origin) => origin?.space === undefined && !isOurs(origin))) {
      const members = membersIn(await this.store?.get(MEMBERS_KEY))
      applications.push(...members.filter(({ space }) => space === name).map(({ application }) => application))
      const isUndeclared = ({ application, space }: Origin) =>
        space === undefined && !members.some((member) => member.application === application)
      for (const origin of origins) if (origin && isUndeclared(origin)) this.#doubt(origin.application)
    }
    return isOurs
  }

  /** An application that has never had a space may have the same people, or be this one under an earlier name. */
  #doubt(application: string): void {
    const found = `a second factor or a closing was stored by an application that has had no accountSpace, with ${describe(application)}`
    const fix =
      'If that is another application, set its securityManager.accountSpace. If it is this one, start it once as it was then, with its accountSpace.'
    if (application === this.#withoutId)
      throw new UnavailableError(`${found}, and may be this one before it had an applicationId. ${fix}`)
    this.log.warnOnce('account-space-undeclared', `${found}, so it does not count here. ${fix}`)
  }

  /** @internal Tells the other applications of the space that what this one made earlier is theirs too. */
  async declare(): Promise<void> {
    const { name, store, origin } = this
    if (name === undefined || !store || this.#isDeclared) return
    const former = await updateEntry(store, MEMBERS_KEY, (text) => {
      const members = membersIn(text)
      const own = members.filter(({ application }) => application === origin.application)
      if (own.some(({ space }) => space === name)) return { next: text, result: undefined }
      return { next: entryOf({ members: [...members, origin] }), result: own.at(-1)?.space }
    })
    this.#isDeclared = true
    if (former === undefined) return
    this.log.warnOnce(
      'account-space-changed',
      `this application has had the accountSpace ${quote(former)}, whose second factors and closings do not count in ${quote(name)}. If these are the same people, set it back. If that is another application, give each an applicationId.`,
    )
  }

  /** Without a space, another application's people may or may not be ours. */
  warnOfOtherApplication(what: string): void {
    this.log.warnOnce(
      'account-space-unset',
      `another application keeps ${what} for one of these names in the credential store. Set securityManager.accountSpace in each: to one value if they have the same people, and to different values if not.`,
    )
  }
}
