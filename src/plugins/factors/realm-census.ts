import { entryKey, entryOf, type PluginSite, type PluginStore, quote, readEntry } from '../../plugin/index.js'

type Counts = [realm: string, enrolled: number][]

export function renamingAdvice(realm: string): string {
  return `the realm ${quote(realm)}, which this configuration does not have. If it was renamed, give it that name again: theRealm.name = ${realm}. If it is gone, call securityManager.removeFactors(name). Another application needs a securityManager.accountSpace of its own.`
}

/** How many accounts of each realm are enrolled. A provider's principals change with its name, so only this shows it. */
export class RealmCensus {
  readonly #key: string
  #checked = false

  constructor(
    private readonly store: PluginStore,
    private readonly site: PluginSite,
  ) {
    const { name } = site.accounts.space
    this.#key = name === undefined ? 'realms' : entryKey('realms', name)
  }

  count(realm: string, more: number): Promise<void> {
    return this.store.update(this.#key, (text) => {
      const counts = new Map(countsIn(text))
      counts.set(realm, (counts.get(realm) ?? 0) + more)
      const realms = [...counts].filter(([, enrolled]) => enrolled > 0)
      return { next: realms.length > 0 ? entryOf({ realms }) : undefined, result: undefined }
    })
  }

  /** Once for each configuration. */
  async warnOfStrays(): Promise<void> {
    if (this.#checked) return
    const [stray] =
      countsIn(await this.store.get(this.#key)).find(([realm]) => !this.site.accounts.knowsRealm(realm)) ?? []
    this.#checked = true
    if (stray !== undefined)
      this.site.log.warnOnce('factors-of-unknown-realm', `users have second factors in ${renamingAdvice(stray)}`)
  }
}

function countsIn(text: string | undefined): Counts {
  return text === undefined ? [] : readEntry<{ realms: Counts }>(text, ({ realms }) => Array.isArray(realms)).realms
}
